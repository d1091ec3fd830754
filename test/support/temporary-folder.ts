/** Gives the whole run of the tests a temporary folder of its own, and removes it afterwards. */
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setUp() {
  const folder = (process.env.TMPDIR = mkdtempSync(join(tmpdir(), 'drem-tests-')));
  // Slurm's daemons may run as another user.
  chmodSync(folder, 0o1777);
  return () => rmSync(folder, { recursive: true, force: true });
}
