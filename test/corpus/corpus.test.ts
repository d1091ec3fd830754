/** Every program in programs/ must behave under DREM exactly as it does under qemu. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { RunOptions } from '../../src/index.js';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../support/guest.js';
import { TINY, storeBufferFor } from '../support/hardware-presets.js';
import { seeds } from '../support/reference.js';
import { GCC, GXX, QEMU, describeWith } from '../support/tools.js';
import { runTranslated } from '../support/translated.js';

const PROGRAMS = join(import.meta.dirname, 'programs');
const NAMES = readdirSync(PROGRAMS).filter((name) => /\.cc?$/.test(name));
/** One for each language. Their argument is the number of threads. */
const SCALABLE = ['barriers.c', 'cxx-threads.cc', 'openmp.c'];
/** A longer sweep tries every number. */
const PAIR_COUNTS = process.env.DREM_SEEDS ? Array.from({ length: 16 }, (_, i) => i + 1) : [1, 3, 16];

describeWith([GCC, GXX, QEMU], 'glibc programs match qemu', () => {
  const folder = scratchFolder();
  const staticFolder = scratchFolder();
  const built = new Map<string, string>();

  function build(name: string) {
    if (!built.has(name)) built.set(name, compileWithGlibc(join(PROGRAMS, name), folder));
    return built.get(name)!;
  }

  /** Returns the last run's report. */
  async function expectMatch(
    program: string,
    args: string[],
    pairCounts: number[],
    machine: Partial<RunOptions> = {},
  ) {
    const expected = runUnderQemu(program, args, { cwd: folder });
    expect(expected.stdout).not.toBe('');
    const reports = [];
    for (const round of seeds(1)) {
      for (const pairs of pairCounts) {
        const seed = 100 * round + pairs;
        const { report, stdout } = await runGuest({ ...machine, program, args, pairs, seed, cwd: folder });
        expect(report.divergence, `seed ${seed}, ${pairs} pairs`).toBeNull();
        expect({ status: report.exitCode, stdout }, `seed ${seed}, ${pairs} pairs`).toEqual(expected);
        reports.push(report);
      }
    }
    return reports.at(-1)!;
  }

  describe('on 1, 2 and 8 pairs', () => {
    it.each(NAMES)('%s', async (name) => {
      await expectMatch(build(name), [], [1, 2, 8]);
    });
  });

  describe('under total store order', () => {
    it.each(NAMES)('%s', async (name) => {
      // These runs test the replay of races too, so they are strict if the program allows it.
      const strict = !name.includes('addresses');
      await expectMatch(build(name), [], [4], { memoryModel: 'tso', strict });
      const { storeBuffer } = storeBufferFor(NAMES.indexOf(name));
      await expectMatch(build(name), [], [3], {
        memoryModel: 'tso',
        strict,
        config: { ...TINY, storeBuffer },
      });
    });
  });

  // Translating all of a program's start is slow, so the usual run takes a share.
  describe('with the same report from both engines', () => {
    it.each(NAMES.filter((_, index) => process.env.DREM_SEEDS || index % 9 === 0))('%s', async (name) => {
      const memoryModel = NAMES.indexOf(name) % 2 === 0 ? 'sc' : 'tso';
      const options = { program: build(name), cwd: folder, memoryModel } as const;
      const { report, bytes } = await runGuest({ ...options, engine: 'interpreter' });
      expect(await runTranslated(options, 20)).toEqual({
        report,
        bytes,
        regions: expect.toSatisfy((count) => count > 0),
      });
    });
  });

  describe.each(SCALABLE)('with a pair for each thread of %s', (name) => {
    it.each(PAIR_COUNTS)('%i', async (pairs) => {
      const { os } = await expectMatch(build(name), [String(pairs)], [pairs]);
      expect(os.threads).toBeGreaterThanOrEqual(pairs);
    });
  });

  describe('at a fixed address, with a warning', () => {
    it.each([
      ['blocking-locks.c', '-static'],
      ['signal-faults.c', '-static'],
      ['cxx-exceptions.cc', '-static'],
      ['thread-local.c', '-no-pie'],
    ])('%s with %s', async (name, flag) => {
      const { warnings } = await expectMatch(
        compileWithGlibc(join(PROGRAMS, name), staticFolder, [flag]),
        [],
        [4],
      );
      expect(warnings).toEqual([expect.stringContaining('its image is not diversified')]);
    });
  });
});
