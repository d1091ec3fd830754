/** Optional outside tools. A test that needs a missing one is skipped with a note, or fails under CI. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

export const GCC = 'riscv64-linux-gnu-gcc';
export const GXX = 'riscv64-linux-gnu-g++';
export const QEMU = 'qemu-riscv64';
export const SYSROOT = '/usr/riscv64-linux-gnu';

export function findTool(name: string) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function describeWith(tools: string[], title: string, body: () => void) {
  const missing = tools.filter((tool) => !findTool(tool)).join(', ');
  if (!missing) return describe(title, body);
  return describe(title, () => {
    it(`needs ${missing}`, ({ skip }) => {
      if (process.env.CI) throw new Error(`${missing} must be installed when CI is set`);
      skip(`install ${missing} to run these tests`);
    });
  });
}
