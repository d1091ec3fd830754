/** Fetching instructions: odd places, reserved encodings, and code that changes. */
import { describe, expect, it } from 'vitest';
import type { Mode } from '../../src/index.js';
import { assemble } from '../../src/isa/assembler.js';
import { MAP, PROT, SIGNAL, join, spawn, syscall } from '../support/linux.js';
import { EXIT, print, repeat, runAssembly } from '../support/run-assembly.js';

const C_NOP = '.2byte 1';
const encoding = (instruction: string) => Buffer.from(assemble(instruction).bytes).readInt32LE();
const writeCode = (offset: number, instruction: string) =>
  `li t0, ${encoding(instruction)}; sw t0, ${offset}(s0)`;
const mapCode = (permissions: number) =>
  `${syscall('mmap', 0, 8192, permissions, MAP.anonymous, -1, 0)}; mv s0, a0`;
/** Often enough for any engine to treat the code as hot. */
const CALLS = 3000;
const callOften = (name: string) => repeat(name, CALLS, 'jalr s0');

describe.each<Mode>(['single', 'drem'])('in mode %s', (mode) => {
  it('a thread can start at an address that is 2 modulo 4', async () => {
    const { words } = await runAssembly(
      `${C_NOP}; ${spawn('child', 'id')}; ${join('id')}
        la t0, seen; ld s1, 0(t0); ${print('s1')}; ${EXIT}
      child: auipc t1, 0; andi t1, t1, 3; la t0, seen; sd t1, 0(t0); ${syscall('exit', 0)}
      .data
      seen: .zero 8
      id: .zero 4`,
      { mode },
    );
    expect(words).toEqual([2]);
  });

  it('an instruction can straddle two pages', async () => {
    const source = `j across; .balign 4096; .zero 4094\nacross: li s1, 42; ${print('s1')}; ${EXIT}`;
    expect((await runAssembly(source, { mode })).words).toEqual([42]);
  });

  it('an instruction whose second half is not executable faults', async () => {
    const { report } = await runAssembly(
      `j across; .balign 4096; .zero 4094\nacross: .2byte 0x13\n.data\n.2byte 0`,
      { mode },
    );
    expect(report.crash).toMatchObject({ signal: 'SIGSEGV', symbol: 'across' });
    expect(report.crash?.cause).toMatch(/000, which is not executable/);
  });

  it.each([
    ['all zeros', 0x0000],
    ['c.addi4spn with no immediate', 0x0004],
    ['the unused opcode of quadrant 0', 0x8000],
    ['c.addiw to x0', 0x2001],
    ['c.addi16sp with no immediate', 0x6101],
    ['c.lui with no immediate', 0x6081],
    ['the unused arithmetic of quadrant 1', 0x9c41],
    ['c.lwsp to x0', 0x4002],
    ['c.ldsp to x0', 0x6002],
    ['c.jr through x0', 0x8002],
  ])('the reserved encoding of %s raises SIGILL', async (_, bits) => {
    const { report } = await runAssembly(`nop\nreserved: .2byte ${bits}; ${EXIT}`, { mode });
    expect(report.crash).toMatchObject({ signal: 'SIGILL', symbol: 'reserved', offset: 0 });
    expect(report.exitCode).toBe(128 + SIGNAL.ill);
  });

  it('code in a writable page runs as last written', async () => {
    const { words } = await runAssembly(
      `${mapCode(PROT.all)}; ${writeCode(0, 'addi s1, s1, 1')}; ${writeCode(4, 'ret')}; fence.i
      ${callOften('before')}
      ${writeCode(0, 'addi s1, s1, 100')}; fence.i
      ${callOften('after')}
      ${print('s1')}; ${EXIT}`,
      { mode },
    );
    expect(words).toEqual([101 * CALLS]);
  });

  it('code can rewrite the instruction that it is about to run', async () => {
    const code = ['sw s2, 8(s0)', 'fence.i', 'li s1, 1', 'ret'].map((line, i) => writeCode(4 * i, line));
    const { words } = await runAssembly(
      `${mapCode(PROT.all)}; ${code.join(';')}; fence.i; li s2, ${encoding('li s1, 2')}
      jalr s0; ${print('s1')}; ${EXIT}`,
      { mode },
    );
    expect(words).toEqual([2]);
  });

  it('code that is rewritten between two calls of mprotect runs as last written', async () => {
    const install = (instruction: string) => `${syscall('mprotect', 's0', 4096, PROT.readWrite)}
      ${writeCode(0, instruction)}; ${writeCode(4, 'ret')}; ${syscall('mprotect', 's0', 4096, PROT.readExecute)}`;
    const { words } = await runAssembly(
      `${mapCode(PROT.none)}; ${install('addi s1, s1, 1')}; ${callOften('before')}
      ${install('addi s1, s1, 100')}; ${callOften('after')}
      ${print('s1')}; ${EXIT}`,
      { mode },
    );
    expect(words).toEqual([101 * CALLS]);
  });

  it('code that has been unmapped no longer runs', async () => {
    const { report } = await runAssembly(
      `${mapCode(PROT.readWrite)}; ${writeCode(0, 'ret')}; ${syscall('mprotect', 's0', 4096, PROT.readExecute)}
      ${callOften('before')}; ${syscall('munmap', 's0', 4096)}; jalr s0; ${EXIT}`,
      { mode },
    );
    expect(report.crash?.cause).toMatch(/a jump to .* not mapped/);
  });

  it('one thread runs the code that another wrote before raising a flag', async () => {
    const { words } = await runAssembly(
      `${mapCode(PROT.all)}; la s2, flag; ${spawn('writer', 'id')}
      1: lw t0, 0(s2); beqz t0, 1b
        fence.i; jalr s0; ${print('s1')}; ${EXIT}
      writer: ${writeCode(0, 'li s1, 42')}; ${writeCode(4, 'ret')}; sw t0, 0(s2); ${syscall('exit', 0)}
      .data
      flag: .zero 4
      id: .zero 4`,
      { mode },
    );
    expect(words).toEqual([42]);
  });
});
