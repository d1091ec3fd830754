/** Compiles a C or C++ source file that is given in place of a program. */
import { spawnSync } from 'node:child_process';
import { accessSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, extname, join } from 'node:path';
import { DremError, hostReason } from '../../common/errors.js';
import { packageFile } from '../../common/package-files.js';
import { printable } from '../../common/text.js';
import { readElf } from './elf.js';

const DRIVERS: Partial<Record<string, string>> = { '.c': 'gcc', '.cc': 'g++', '.cpp': 'g++', '.cxx': 'g++' };
export const COMPILER_PREFIXES = ['riscv64-linux-gnu', 'riscv64-unknown-linux-gnu'];
/** Some compilers default to extensions that drem lacks. */
const TARGET = ['-march=rv64gc', '-mabi=lp64d'];
/** OpenMP's library is linked only if the program uses it. */
const FLAGS = ['-O2', '-g', '-pthread', '-fopenmp', '-fPIE', '-pie', '-Wl,--as-needed'];

export interface Program {
  readonly program: string;
  readonly argv0: string;
}

export interface Compiled extends Program {
  readonly remove: () => void;
}

/**
 * Undefined unless `path` is source code. `show` gets what the compiler says. Without it, errors are
 * quoted in the `DremError`, and warnings are dropped.
 */
export function compileIfSource(path: string, show?: (text: string) => void): Compiled | undefined {
  const driver = DRIVERS[extname(path)];
  if (!driver || isExecutable(path)) return undefined;
  const folder = mkdtempSync(join(tmpdir(), 'drem-'));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const argv0 = basename(path, extname(path));
  try {
    compile(driver, path, join(folder, argv0), show);
  } catch (error) {
    remove();
    throw error;
  }
  return { program: join(folder, argv0), argv0, remove };
}

function isExecutable(path: string): boolean {
  try {
    return Boolean(readElf(path));
  } catch {
    return false;
  }
}

function compile(driver: string, source: string, output: string, show?: (text: string) => void): void {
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
      [...TARGET, ...FLAGS, '-idirafter', packageFile('guests/include'), input, '-o', output, '-lm'],
      {
        stdio: ['ignore', 'ignore', 'pipe'],
        encoding: 'utf8',
        maxBuffer: 2 ** 26,
      },
    );
    if (error && 'code' in error && error.code === 'ENOENT') continue;
    const said = stderr ? stderr.trimEnd().split('\n').map(printable).join('\n') : '';
    if (said) show?.(said);
    if (status === 0) return;
    throw new DremError(`${name} does not compile${show ? '.' : `:\n${said}\n`}`, 'Fix the errors above.');
  }
  throw new DremError(
    `${name} is source code, and ${COMPILER_PREFIXES[0]}-${driver} is not on PATH.`,
    `Install the package ${driver}-${COMPILER_PREFIXES[0]}, or give drem a RISC-V executable.`,
  );
}
