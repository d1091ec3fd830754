/** Input on its way to a pointer, and what findings and divergence reports say of it. */
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { bundledScenario, runAttack } from '../../../../src/index.js';
import { monitors } from '../../../../src/tools/monitors/catalog.js';
import { syscall } from '../../../support/linux.js';
import { EXIT, runAssembly } from '../../../support/run-assembly.js';
import { GCC, describeWith } from '../../../support/tools.js';
import { SMALL_MEMORY, builder, monitored, ownFunction, summarise, symbolsOf } from '../support.js';

describeWith([GCC], 'from read through memcpy and another thread to a call', () => {
  const build = builder(join(import.meta.dirname, 'programs'));
  const stdin = 'alpha 300 beta e2.75 zeta 4999 delta c --- FORGERY! and the rest of the note';

  it.each([
    ['taint', 'sc', []],
    ['taint', 'tso', ['-static']],
    ['taint:on=resolve', 'tso', []],
  ] as const)('%s under %s %s names the bytes, the read and the store', async (spec, memoryModel, flags) => {
    const { findings } = await monitored(spec, build('relay.c', ...flags), ['flawed'], {
      stdin,
      memoryModel,
    });
    expect(summarise(findings)).toEqual(['tainted-jump in dispatch']);
    const [{ thread, address, notes = [] }] = findings;
    expect([thread, Buffer.from(address!.slice(2), 'hex').reverse().toString()]).toEqual([1, 'FORGERY!']);
    expect(notes[0].message).toContain('bytes 43 to 50 of standard input');
    expect(notes.map(ownFunction)).toEqual(['main', 'fill']);
  });

  it('tells a divergence the same', async () => {
    const { layout } = await monitored('taint', build('relay.c'), [], { maxInstructions: 0 });
    const forged = Buffer.from(stdin);
    forged.writeBigUInt64LE(BigInt(layout.leader.image), 43);
    const { divergence } = await monitored('taint', build('relay.c'), ['flawed'], {
      stdin: forged,
      mode: 'drem',
    });
    const [{ notes }] = divergence!.input!;
    expect(notes[0].message).toContain('bytes 43 to 50 of standard input');
    expect(symbolsOf(notes[1])).toEqual(expect.arrayContaining(['memcpy', 'fill', 'main']));
  });

  it('lets input be an index, a size or a selector', async () => {
    const { findings, exitCode } = await monitored('taint', build('relay.c'), ['sound'], { stdin });
    expect([summarise(findings), exitCode]).toEqual([[], 0]);
  });
});

describe('in memory', () => {
  /** The slot holds a good code address, and 4 bytes of input are read over the start of it. */
  async function kinds(body: string, spec = 'taint') {
    const source = `la s0, slot; la s1, good; sd s1, 0(s0); mv s2, s1
      ${syscall('read', 0, 's0', 4)}; ${body}; ld t0, 0(s0); jr t0
      good: ${EXIT}\n.data\nslot: .dword 0`;
    const { report } = await runAssembly(source, { stdin: 'ab', mode: 'single', tools: monitors(spec) });
    return report.findings.map(({ kind, notes }) => `${kind} ${notes![0].message.replace(/ of .*/, '')}`);
  }

  it('is on exactly the bytes that were read, and a clean byte leaves its neighbour tainted', async () => {
    expect(await kinds('nop')).toEqual(['tainted-jump It holds bytes 0 to 1']);
    expect(await kinds('sb s2, 0(s0)')).toEqual(['tainted-jump It holds byte 1']);
    expect(await kinds('sh s2, 0(s0)')).toEqual([]);
  });

  it('goes through an AMO, and not through an sc that fails', async () => {
    expect(await kinds('amoswap.d t1, s2, (s0)')).toEqual([]);
    expect(await kinds('amoswap.d t1, s2, (s0); amoor.d zero, t1, (s0)')).toEqual([
      expect.stringContaining('computed'),
    ]);
    expect(await kinds('sc.d t1, s2, (s0)')).toHaveLength(1);
    expect(await kinds('lr.d t1, (s0); sc.d s2, s2, (s0)')).toEqual([]);
  });

  it('starts only from the chosen source', async () => {
    expect(await kinds('nop', 'taint:source=sockets')).toEqual([]);
  });
});

it("follows the program's arguments", async () => {
  const { report } = await runAssembly('ld t0, 16(sp); ld t0, 0(t0); ld t0, 0(t0)', {
    args: ['12345678'],
    tools: monitors('taint'),
  });
  expect(report.findings).toMatchObject([
    { kind: 'tainted-load', notes: [{ message: 'It holds bytes 0 to 7 of argument 1.' }] },
  ]);
});

it('takes the data of recvmmsg for input, and not the length that it fills in', async () => {
  const [SOCKETPAIR, RECVMMSG] = [199, 243];
  const source = `la s0, ends; la s1, header; la s2, vector; la s3, data; sd s2, 16(s1); sd s3, 0(s2)
    li a0, 1; li a1, 1; li a2, 0; mv a3, s0; li a7, ${SOCKETPAIR}; ecall
    lw s4, 0(s0); ${syscall('write', 's4', 's3', 5)}
    lw a0, 4(s0); mv a1, s1; li a2, 1; li a3, 0; li a4, 0; li a7, ${RECVMMSG}; ecall; ${EXIT}
    .data
    ends: .dword 0
    header: .dword 0, 0, 0, 1, 0, 0, 0, 0
    vector: .dword 0, 8
    data: .dword 0`;
  const { report } = await runAssembly(source, { mode: 'single', tools: monitors('taint') });
  expect(report.tools.taint).toMatchObject({ inputBytes: 5 });
});

it.each([
  ['stack-smash', 'jump', 'ra', 'bytes 40 to 47 of standard input'],
  ['format-string', 'address', 'a5', 'bytes 48 to 55 of standard input'],
  ['threaded-server', 'jump', 'ra', 'bytes 40 to 47 of socket'],
])('explains the divergence of %s, though the leader has run on', async (name, kind, register, bytes) => {
  for (const aim of ['leader', 'follower'] as const) {
    const { report } = await runAttack(bundledScenario(name), {
      aim,
      monitors: ['taint'],
      config: SMALL_MEMORY,
    });
    const notes = [
      { message: expect.stringContaining(bytes) },
      { message: 'That call itself put it there.' },
    ];
    expect(report.divergence).toMatchObject({ kind, input: [{ register, notes }] });
  }
});

it('explains a divergence at a system call', async () => {
  const source = `${syscall('read', 0, 'sp+-8', 1)}; la s0, _start; sd s0, -16(sp); lb t0, -8(sp); sb t0, -15(sp)
    ld s0, -16(sp); ${syscall('write', 1, 's0', 1)}`;
  const { report } = await runAssembly(source, { stdin: 'x', tools: monitors('taint') });
  expect(report.findings).toMatchObject([{ kind: 'tainted-call' }]);
  expect(report.divergence).toMatchObject({ kind: 'syscall-argument', input: [{ register: 'a1' }] });
});
