/** Runs GDB on the user's terminal, connected to a replay. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { DremError } from '../common/errors.js';
import { onStopSignal } from './stop-signals.js';
import { STDIN } from './terminal.js';

const GDB_NAMES = ['gdb-multiarch', 'riscv64-linux-gnu-gdb', 'riscv64-unknown-linux-gnu-gdb'];

export interface GdbFlags {
  readonly ex?: string[];
  readonly batch?: boolean;
}

export function findGdb(): string {
  const found = GDB_NAMES.find((name) => !spawnSync(name, ['--version'], { stdio: 'ignore' }).error);
  if (found) return found;
  throw new DremError(
    'gdb-multiarch is not on PATH.',
    'Install the package gdb-multiarch, or use drem explain.',
  );
}

/** GDB keeps what it has read, and finds symbols only as it connects, so two `monitor` commands get wrappers. */
const scriptFor = (address: string): string => `set may-write-memory off
set may-write-registers off
set debug-file-directory
target remote ${address}
define seek
  monitor seek $arg0
  maintenance flush register-cache
  maintenance flush dcache
  frame
end
define replica
  monitor replica $arg0
  disconnect
  target remote ${address}
end
`;

/** Resolves once GDB has exited. `folder` is for its script. */
export async function runGdb(
  gdb: string,
  address: string,
  folder: string,
  { ex = [], batch }: GdbFlags,
): Promise<void> {
  const script = join(folder, 'commands.gdb');
  writeFileSync(script, scriptFor(address));
  const args = [
    '-q',
    ...(batch ? ['-batch'] : []),
    '-x',
    script,
    ...ex.flatMap((command) => ['-ex', command]),
  ];
  const child = spawn(gdb, args, { stdio: [batch ? 'ignore' : keyboard(), 'inherit', 'inherit'] });
  const stopListening = onStopSignal(() => child.kill());
  // Ctrl-C is now GDB's.
  process.removeAllListeners('SIGINT').on('SIGINT', () => {});
  await once(child, 'exit').finally(stopListening);
}

/** Standard input may have been the guest's pipe. */
function keyboard(): number {
  try {
    return isatty(STDIN) ? STDIN : openSync('/dev/tty', 'r');
  } catch {
    return STDIN;
  }
}
