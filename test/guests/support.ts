/** Building guests into scratch folders and running them under qemu. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { QEMU, SYSROOT } from '../support/tools.js';

/** A folder that lasts as long as the enclosing suite. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'drem-guests-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

export function runInQemu(binary: string, args: (string | number)[] = [], input: string | Buffer = '') {
  const { status, stdout, stderr } = spawnSync(QEMU, ['-L', SYSROOT, binary, ...args.map(String)], {
    input,
    encoding: 'latin1',
    maxBuffer: 1 << 24,
    // vitest's own guard against hangs cannot interrupt a synchronous call.
    timeout: 60_000,
  });
  return { status, stdout, stderr };
}
