/** Every program in programs/ must behave under DREM exactly as it does under qemu. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../support/guest.js';
import { seeds } from '../support/reference.js';
import { GCC, GXX, QEMU, describeWith } from '../support/tools.js';

const PROGRAMS = join(import.meta.dirname, 'programs');

describeWith([GCC, GXX, QEMU], 'glibc programs on 1, 2 and 8 pairs', () => {
  const folder = scratchFolder();

  it.each(readdirSync(PROGRAMS).filter((name) => /\.cc?$/.test(name)))('%s matches qemu', async (name) => {
    const program = compileWithGlibc(join(PROGRAMS, name), folder);
    const expected = runUnderQemu(program, [], { cwd: folder });
    expect(expected.stdout).not.toBe('');

    for (const round of seeds(1)) {
      for (const pairs of [1, 2, 8]) {
        const seed = 10 * round + pairs;
        const { report, stdout } = await runGuest({ program, pairs, seed, cwd: folder });
        expect(report.divergence, `seed ${seed}`).toBeNull();
        expect({ status: report.exitCode, stdout }, `seed ${seed}, ${pairs} pairs`).toEqual(expected);
      }
    }
  });
});
