/** Running guests under qemu. */
import { spawnSync } from 'node:child_process';
import { QEMU, SYSROOT } from '../support/tools.js';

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
