/** A folder to run the built executable in, and what its refusals must look like. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import type { Report } from '../../src/index.js';
import { drem, scratchFolder } from '../support/guest.js';

export const HELLO = bundledGuest('hello');

export function workspace() {
  const folder = scratchFolder();
  return {
    folder,
    /** Returns the name. */
    write(name: string, contents: string | Uint8Array) {
      writeFileSync(join(folder, name), contents);
      return name;
    },
    /** `env` is added to this process's own. */
    drem: (args: string[], env: NodeJS.ProcessEnv = {}) =>
      drem(args, {
        cwd: folder,
        env: { ...process.env, FORCE_COLOR: undefined, QEMU_LD_PREFIX: undefined, ...env },
      }),
    readReport: (name: string) => JSON.parse(readFileSync(join(folder, name), 'utf8')) as Report,
  };
}

/** Status 125, and one line that gives the cause and then the remedy. */
export function expectRefusal({ status, stdout, stderr }: ReturnType<typeof drem>, message: RegExp) {
  expect(stderr).toMatch(/^drem: error: \P{Cc}+[.?] \P{Cc}+\.\n$/u);
  expect(stderr).toMatch(message);
  expect({ status, stdout }).toEqual({ status: 125, stdout: '' });
}
