/** Our runtime against glibc: each exerciser is built with both and run under qemu. */
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { compile } from '../../guests/compile.js';
import { scratchFolder } from '../support/guest.js';
import { describeWith, GCC, QEMU } from '../support/tools.js';
import { runInQemu } from './support.js';

const EXERCISERS = ['formats', 'library', 'heap', 'threads', 'math', 'sockets'].map((name) => ({
  name,
  sources: [fileURLToPath(new URL(`exercisers/${name}.c`, import.meta.url))],
  // The compiler would otherwise work many of the results out itself.
  flags: ['-fno-builtin'],
}));

describeWith([GCC, QEMU], 'the guest runtime', () => {
  const scratch = scratchFolder();
  const runBoth = (name: string) => ({
    ours: runInQemu(join(scratch, 'runtime', name)),
    glibc: runInQemu(join(scratch, 'glibc', name)),
  });

  beforeAll(async () => {
    await compile(EXERCISERS, join(scratch, 'runtime'), 'runtime');
    await compile(EXERCISERS, join(scratch, 'glibc'), 'glibc');
  });

  it.each([
    ['formats every printf conversion', 'formats', 3],
    ['handles strings, numbers, sorting, jumps and clocks', 'library', 0],
    ['allocates, reuses and refuses memory', 'heap', 0],
    ['runs and synchronises threads', 'threads', 0],
    ['talks over a socket', 'sockets', 0],
  ])('%s as glibc does', (_behaviour, name, status) => {
    const { ours, glibc } = runBoth(name);
    expect(glibc.status).toBe(status);
    expect(ours).toEqual(glibc);
  });

  it('computes libm functions exactly, or to within 3 units in the last place of glibc', () => {
    const { ours, glibc } = runBoth('math');
    const [found, expected] = [ours, glibc].map(({ stdout }) => stdout.trimEnd().split('\n'));
    expect(expected.length).toBeGreaterThan(1000);
    expect(found).toHaveLength(expected.length);

    const tooFar = expected.filter((line, index) => {
      const units = Math.abs(Number(BigInt(line.split(' ')[1]) - BigInt(found[index].split(' ')[1])));
      return units > (/^(log|sin|cos)/.test(line) ? 3 : 0);
    });
    expect(tooFar).toEqual([]);
  });
});
