/** Mappings at drem's own limits, and of host files. Expected values are from mmap(2), msync(2) and brk(2). */
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { compileWithGlibc, runGuest, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';

describeWith([GCC], 'mappings', () => {
  const cwd = scratchFolder();
  let program: string;
  beforeAll(() => {
    program = compileWithGlibc(join(import.meta.dirname, 'programs/mapping-limits.c'), cwd);
  });
  const runCase = (name: string) =>
    runGuest({ program, args: [name], cwd, allowWrite: ['.'], config: { limits: { tmpBytes: 2 ** 15 } } });

  it('of a host file are one memory, however often it was opened', async () => {
    expect((await runCase('twice')).stdout).toBe('other[0] = 7\n');
  });

  it.each([
    ['unmap', 0, 'msync(area, SPARSE_BYTES, MS_SYNC): ENOSPC\nmunmap(area, SPARSE_BYTES) = 0\n'],
    ['exit', 0, ''],
    ['abort', 134, ''],
  ])('that do not fit their file give a warning, and do not hold up %s', async (name, exitCode, output) => {
    const { report, stdout } = await runCase(name);
    expect([report.exitCode, stdout]).toEqual([exitCode, output]);
    expect(report.warnings).toEqual([expect.stringMatching(/\/tmp\/sparse.* did not all reach .*ENOSPC/)]);
  });

  it('that have run out make sbrk fail', async () => {
    expect((await runCase('break')).stdout).toBe('sbrk(1 << 20): ENOMEM\n');
  });
});
