/** The translator must be indistinguishable from the interpreter: in output, in cycles, and in every counter. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { run } from '../../src/index.js';
import { Elf } from '../../src/os/loader/elf.js';
import { SymbolTable } from '../../src/os/loader/symbols.js';
import { TRANSLATIONS } from '../../src/engine/translator/region.js';
import { elfFromAssembly } from '../support/elf.js';
import { HARDWARE_PRESETS, racyRun } from '../support/racy-program.js';
import { randomProgram } from '../support/random-program.js';
import { seeds, sized } from '../support/reference.js';
import { expectAlike, runTranslated, SMALL } from '../support/translated.js';

const EXIT = 'li a7, 94; ecall';

describe('both engines give the same report and output', () => {
  it.each(seeds(sized(2, 6)))('for random instruction sequence %i', async (seed) => {
    const program = randomProgram(seed, { steps: 300, iterations: 5 });
    const report = await expectAlike({ program, seed, mode: seed % 2 ? 'drem' : 'single' }, 2);
    expect(report.exitCode).toBe(0);
  });

  it.each(seeds(HARDWARE_PRESETS.length))('for racy program %i', async (seed) => {
    const mode = (['drem', 'drem', 'single', 'redundant', 'unordered'] as const)[seed % 5];
    await expectAlike({ ...racyRun(seed, { iterations: 12 }), mode }, 3);
  });

  it.each([
    ['lu', '32'],
    ['raytrace', '12'],
    ['radix', '2048'],
  ])('for %s', async (name, size) => {
    const report = await expectAlike({ program: bundledGuest(name), args: [size, '3'], pairs: 3 }, 20);
    expect(report.exitCode).toBe(0);
  });

  it('when the limit on instructions falls at any place in a block', async () => {
    const program = elfFromAssembly(
      '_start: addi a0, a0, 1; sd a0, -8(sp); ld a1, -8(sp); mul a2, a1, a1; j _start',
    );
    for (let maxInstructions = 100; maxInstructions < 106; maxInstructions++) {
      const { instructions } = await expectAlike({ program, maxInstructions });
      expect(instructions).toEqual({ leader: maxInstructions, follower: maxInstructions });
      const alone = await expectAlike({ program, maxInstructions, mode: 'single' });
      expect(alone.instructions.leader).toBe(maxInstructions);
    }
  });

  it('when an instruction with no translation reads a register that the next one replaces', async () => {
    const program = elfFromAssembly(`
      _start: li s0, 9
      next:   mv t0, s0; xor t1, t0, zero; li t0, 0; add a0, a0, t1
              addi s0, s0, -1; bnez s0, next; ${EXIT}`);
    const translation = TRANSLATIONS.get('xor')!;
    onTestFinished(() => void TRANSLATIONS.set('xor', translation));
    TRANSLATIONS.delete('xor');
    expect((await expectAlike({ program })).exitCode).toBe((9 * 10) / 2);
  });

  it('when a fence waits for a store between the write of a register and its last use', async () => {
    const program = elfFromAssembly(`
      _start: li s0, 9; mv s1, sp
      .balign 32
      next:   sd zero, -64(s1); mv t0, s0; fence; add a0, a0, t0; li t0, 0
              addi s1, s1, -64; addi s0, s0, -1; bnez s0, next; ${EXIT}`);
    const options = { program, mode: 'single', memoryModel: 'tso', diversity: 'page' } as const;
    const config = { ...SMALL, quantumCycles: 2 };
    expect((await expectAlike({ ...options, config })).exitCode).toBe((9 * 10) / 2);
  });

  it('when a hot loop walks off its mapping', async () => {
    const program = elfFromAssembly(
      '_start: la a0, end; next: addi a1, a1, 1; ld a2, 0(a0); addi a0, a0, 8; j next\n.data\nend: .zero 8',
    );
    const { crash } = await expectAlike({ program });
    expect(crash).toMatchObject({ signal: 'SIGSEGV', symbol: 'next', offset: 4 });
  });

  it('when a hot branch comes to depend on an address', async () => {
    // The counter reaches the top bits of the leader's stack pointer first.
    const program = elfFromAssembly(
      '_start: srli a1, sp, 30; next: addi a0, a0, 1; ld a2, 0(sp); bne a0, a1, next; ebreak',
    );
    const { divergence } = await expectAlike({ program, strict: true });
    expect(divergence).toMatchObject({ kind: 'branch', at: { symbol: 'next', offset: 8 } });
  });

  it.each(['leader', 'follower'] as const)(
    'when a hot call goes through a pointer forged for the %s',
    async (aim) => {
      const program = elfFromAssembly(`
      _start:  la s0, pointer; la t0, callee; sd t0, 0(s0); li s1, 50
      next:    ld t0, 0(s0); jalr ra, 0(t0)
               addi s1, s1, -1; bnez s1, next
               li a0, 0; mv a1, s0; li a2, 8; li a7, 63; ecall
               j next
      callee:  ret
      .data
      pointer: .zero 8`);
      // The forged pointer is the callee's own address in one replica, so that replica has a translation for it.
      const callee = new SymbolTable(new Elf('victim', program)).named('callee')!.address;
      const { layout } = await run({ program, maxInstructions: 0, config: SMALL });
      const stdin = new Uint8Array(BigUint64Array.of(BigInt(layout[aim]!.image) + BigInt(callee)).buffer);
      const { divergence } = await expectAlike({ program, stdin, maxInstructions: 10_000 });
      expect(divergence).toMatchObject({ kind: 'jump', at: { symbol: 'next' }, [aim]: { symbol: 'callee' } });
    },
  );
});

describe('translated code is dropped', () => {
  const sumCalls = (label: string) =>
    `li s2, 10; ${label}: jalr ra, 0(s0); add s1, s1, a0; addi s2, s2, -1; bnez s2, ${label}`;
  const protect = (permissions: number) => `mv a0, s0; li a1, 4096; li a2, ${permissions}; li a7, 226; ecall`;
  /** Writes `li a0, value; ret`. */
  const generate = (value: number) =>
    `${protect(3)}; li t0, ${(value << 20) | 0x513}; sw t0, 0(s0); li t0, 0x8067; sw t0, 4(s0)`;
  const mapPage = 'li a0, 0; li a1, 4096; li a2, 3; li a3, 0x22; li a7, 222; ecall; mv s0, a0';

  it('when its page is rewritten between two calls of mprotect', async () => {
    const program = elfFromAssembly(`_start: ${mapPage}
      ${generate(1)}; ${protect(5)}; ${sumCalls('first')}
      ${generate(7)}; ${protect(5)}; ${sumCalls('second')}
      mv a0, s1; ${EXIT}`);
    expect((await expectAlike({ program })).exitCode).toBe(10 * 1 + 10 * 7);
  });

  it('and is never made for a page that stays writable', async () => {
    const program = elfFromAssembly(`_start: ${mapPage}
      ${generate(1)}; ${protect(7)}; ${sumCalls('first')}
      li t0, ${(5 << 20) | 0x513}; sw t0, 0(s0); fence.i; ${sumCalls('second')}
      mv a0, s1; ${EXIT}`);
    expect((await expectAlike({ program })).exitCode).toBe(10 * 1 + 10 * 5);
  });

  it('when its page stops being executable', async () => {
    const program = elfFromAssembly(`_start: ${mapPage}
      ${generate(1)}; ${protect(5)}; ${sumCalls('first')}
      ${protect(1)}; ${sumCalls('second')}; ${EXIT}`);
    const { report } = await runTranslated({ program, config: SMALL });
    expect(report.crash?.cause).toMatch(/a jump to .* not executable/);
  });
});

it('refuses the translator to a probe that watches instructions', async () => {
  const options = {
    program: bundledGuest('hello'),
    engine: 'translator',
    probes: [{ retire() {} }],
  } as const;
  await expect(run(options)).rejects.toThrow(/cannot report single instructions/);
});
