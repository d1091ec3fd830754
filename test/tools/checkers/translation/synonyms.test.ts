import { join as joinPath } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../../../support/guest.js';
import { PROT, join, spawn, syscall } from '../../../support/linux.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, print, programOf, runAssembly } from '../../../support/run-assembly.js';
import { GCC, QEMU, describeWith } from '../../../support/tools.js';
import { CREATE_OBJECT, mapPage } from './support.js';

describe("DVAT's Figure 3: two synonyms are one location", () => {
  const meet = 'li t0, 1; amoadd.d zero, t0, (s3); li t1, 2\n1: ld t0, 0(s3); bne t0, t1, 1b';
  const program =
    programOf(`${CREATE_OBJECT}; ${mapPage('s0', 0)}; ${mapPage('s1', 0)}; la s3, arrivals; la s4, y
    ${spawn('second', 'id')}
    ${meet}; li t0, 1; sd t0, 0(s0); ld t1, 0(s3); ld s2, 0(s1)
    ${join('id')}; ld s3, 0(s4); ${print('s2', 's3')}; ${EXIT}
    second: ${meet}; li t0, 2; sd t0, 0(s1); ld t1, 0(s3); ld t0, 0(s0); sd t0, 0(s4); ${syscall('exit', 0)}
    .data
    id: .zero 64
    arrivals: .zero 64
    y: .zero 8`);

  it.each(['sc', 'tso'] as const)(
    'under %s',
    async (memoryModel) => {
      const outcomes = new Set<string>();
      for (const seed of seeds(30)) {
        const config = {
          quantumCycles: 1,
          jitterCycles: 100,
          l1d: { hitLatencyCycles: 60 },
          storeBuffer: { drainCycles: seed % 2 ? 0 : 500 },
          memory: { latencyCycles: 0 },
          limits: { memoryBytes: 2 ** 20 },
        };
        const options = { program, diversity: 'page', pairs: 2, seed, memoryModel, config } as const;
        const { report, bytes } = await runGuest({ ...options, tools: seed % 4 ? checkers('dvat') : [] });
        expect(report.outcome).toBe('exited');
        outcomes.add(`x=${bytes[0]} y=${bytes[8]}`);
      }
      expect(['x=1 y=1', 'x=1 y=2', 'x=2 y=2']).toEqual(expect.arrayContaining([...outcomes]));
      expect(outcomes.size).toBeGreaterThan(1);
    },
    3_600_000,
  );
});

it('code that is written through a synonym runs as it now stands', async () => {
  const returning = (value: number, register: string) =>
    `li t0, ${0x513 | (value << 20)}; sw t0, 0(s0); fence.i; jalr s1; mv ${register}, a0`;
  const { words } =
    await runAssembly(`${CREATE_OBJECT}; ${mapPage('s0', 0)}; ${mapPage('s1', 0, PROT.readExecute)}
    li t0, 0x8067; sw t0, 4(s0); ${returning(5, 's2')}; ${returning(6, 's3')}; ${print('s2', 's3')}; ${EXIT}`);
  expect(words).toEqual([5, 6]);
});

describeWith([GCC, QEMU], 'overlapping shared mappings', () => {
  const folder = scratchFolder();

  it('behave as under qemu', async () => {
    const program = compileWithGlibc(joinPath(import.meta.dirname, 'programs', 'synonyms.c'), folder);
    const expected = runUnderQemu(program);
    expect(expected.stdout).toContain('code: 7');
    for (const memoryModel of ['sc', 'tso'] as const) {
      const { report, stdout } = await runGuest({ program, memoryModel });
      expect({ status: report.exitCode, stdout }).toEqual(expected);
    }
  });
});
