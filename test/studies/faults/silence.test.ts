/** With no fault, all the checkers together find nothing, under SC and TSO. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { remapTest } from '../../../src/studies/faults/remap-test.js';
import { MIXES, sharingTest } from '../../../src/studies/faults/sharing-test.js';
import { CHECKERS, checkers } from '../../../src/tools/checkers/catalog.js';
import type { RunOptions } from '../../../src/index.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../../support/guest.js';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { runQemu, seeds } from '../../support/reference.js';
import { GCC, GXX, QEMU, describeWith } from '../../support/tools.js';

const NAMES = CHECKERS.map(({ name }) => name);
const CORPUS = join(import.meta.dirname, '..', '..', 'corpus', 'programs');
const isLong = process.env.DREM_SEEDS !== undefined;
const config = { limits: { memoryBytes: 2 ** 24 } };

async function silentRun(options: RunOptions) {
  const result = await runGuest({ ...options, tools: checkers(...NAMES) });
  expect(result.report.findings).toEqual([]);
  expect(result.report.divergence).toBeNull();
  return result;
}

it('there are six', () => {
  expect(NAMES).toEqual(['intended-order', 'dvmc', 'tcsc', 'constraint-graph', 'post-silicon', 'dvat']);
});

it.each(seeds(4))('racy program %i', async (seed) => {
  expect((await silentRun(seed % 2 ? racyRunUnderTso(seed) : racyRun(seed))).report.exitCode).toBe(0);
});

describe('a stress test finds nothing wrong, and prints the same under any schedule', () => {
  const names = [...Object.keys(MIXES), 'remap'] as (keyof typeof MIXES | 'remap')[];
  const build = (name: (typeof names)[number], threads: number) => {
    const shape = { threads, lineBytes: 32, rounds: 1 };
    return name === 'remap' ? remapTest(shape) : sharingTest(name, shape);
  };

  it.each(names.map((name, index) => [name, isLong ? 16 : 1 + (index % 4)] as const))(
    '%s on %i cores',
    async (name, pairs) => {
      const program = build(name, pairs);
      const { bytes } = await silentRun({ program, pairs, config });
      const words = Array.from({ length: 2 * pairs + 1 }, (_, index) => bytes.readBigInt64LE(8 * index));
      // Each thread's count of errors follows its digest, and the last word balances the shared counters.
      expect(words.filter((_, index) => index % 2 === 1 || index === 2 * pairs)).toEqual(
        new Array(pairs + 1).fill(0n),
      );
      expect((await silentRun({ program, pairs, config, seed: 2, memoryModel: 'tso' })).bytes).toEqual(bytes);
    },
  );

  describeWith([QEMU], 'as under qemu', () => {
    it.each(['synch40', 'remap'] as const)('%s', async (name) => {
      const program = build(name, 2);
      expect((await runGuest({ program, config })).bytes).toEqual(runQemu(program).stdout);
    });
  });
});

describeWith([GCC, GXX], 'the corpus', () => {
  const folder = scratchFolder();
  const names = isLong
    ? readdirSync(CORPUS).filter((name) => /\.cc?$/.test(name))
    : ['mapped-files.c', 'signal-faults.c'];

  it.each(names)('%s', async (name) => {
    const program = compileWithGlibc(join(CORPUS, name), folder);
    const { report, stdout } = await runGuest({ program, cwd: folder });
    for (const memoryModel of ['sc', 'tso'] as const) {
      expect(await silentRun({ program, cwd: folder, memoryModel })).toMatchObject({
        stdout,
        report: { exitCode: report.exitCode },
      });
    }
  });
});
