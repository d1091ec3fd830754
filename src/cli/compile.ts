/** Compiles a C or C++ source file that is given in place of a program. */
import { spawnSync } from 'node:child_process';
import { accessSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, extname, join } from 'node:path';
import { DremError, hostReason } from '../common/errors.js';
import { packageFile } from '../common/package-files.js';
import { printable } from '../common/text.js';
import { sayPlainly } from './terminal.js';

const DRIVERS: Partial<Record<string, string>> = { '.c': 'gcc', '.cc': 'g++', '.cpp': 'g++', '.cxx': 'g++' };
export const COMPILER_PREFIXES = ['riscv64-linux-gnu', 'riscv64-unknown-linux-gnu'];
/** OpenMP's library is linked only if the program uses it. */
const FLAGS = ['-O2', '-g', '-pthread', '-fopenmp', '-fPIE', '-pie', '-Wl,--as-needed'];

export interface Program {
  readonly program: string;
  readonly argv0: string;
}

/** Calls `use` with an executable: the path itself, or one compiled from it that lasts for the call. */
export async function withExecutable<Result>(
  path: string,
  use: (program: Program) => Promise<Result>,
): Promise<Result> {
  const driver = DRIVERS[extname(path)];
  if (!driver) return use({ program: path, argv0: path });
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  try {
    const name = basename(path, extname(path));
    compile(driver, path, join(folder, name));
    return await use({ program: join(folder, name), argv0: name });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function compile(driver: string, source: string, output: string): void {
  const name = printable(source);
  try {
    accessSync(source);
  } catch (error) {
    throw new DremError(`Cannot read the source file ${name}: ${hostReason(error)}.`, 'Check the path.');
  }
  // To the compiler, a leading - starts an option and a leading @ names a file of options.
  const input = /^[-@]/.test(source) ? `./${source}` : source;
  for (const prefix of COMPILER_PREFIXES) {
    const { error, status, stderr } = spawnSync(
      `${prefix}-${driver}`,
      [...FLAGS, '-idirafter', packageFile('guests/include'), input, '-o', output, '-lm'],
      {
        stdio: ['ignore', 'ignore', 'pipe'],
        encoding: 'utf8',
        maxBuffer: 2 ** 26,
      },
    );
    if (error && 'code' in error && error.code === 'ENOENT') continue;
    if (stderr) sayPlainly(stderr.trimEnd().split('\n').map(printable).join('\n'));
    if (status !== 0) throw new DremError(`${name} does not compile.`, 'Fix the errors above.');
    return;
  }
  throw new DremError(
    `${name} is source code, and ${COMPILER_PREFIXES[0]}-${driver} is not on PATH.`,
    `Install the package ${driver}-${COMPILER_PREFIXES[0]}, or give drem a RISC-V executable.`,
  );
}
