/** `drem doctor`: which of the optional outside tools are present, and how to get the rest. */
import { accessSync, constants, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Command } from 'commander';
import { DremError } from '../../common/errors.js';
import { checkArchitecture } from '../../os/loader/architecture.js';
import { COMPILER_PREFIXES } from '../../os/loader/compile.js';
import { readElf } from '../../os/loader/elf.js';
import { findSysroot } from '../../os/loader/sysroot.js';
import { paint, print } from '../terminal.js';

interface Extra {
  readonly name: string;
  readonly purpose: string;
  readonly debianPackage: string;
  /** Where it is, if it is there. */
  readonly find: () => string | undefined;
}

const DYNAMIC_LINKER = '/lib/ld-linux-riscv64-lp64d.so.1';
const DEBIAN_KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

function onPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return !existsSync(`${path}/`);
  } catch {
    return false;
  }
}

const compiler = (driver: string, language: string): Extra => ({
  name: `${language} cross compiler`,
  purpose: `building your own ${language} programs`,
  debianPackage: `${driver}-riscv64-linux-gnu`,
  find: () => onPath(...COMPILER_PREFIXES.map((prefix) => `${prefix}-${driver}`)),
});

const program = (name: string, purpose: string, debianPackage: string): Extra => ({
  name,
  purpose,
  debianPackage,
  find: () => onPath(name),
});

const EXTRAS: readonly Extra[] = [
  compiler('gcc', 'C'),
  compiler('g++', 'C++'),
  {
    name: 'RISC-V sysroot',
    purpose: 'running dynamically linked programs',
    debianPackage: 'libc6-riscv64-cross',
    find: () => findSysroot(DYNAMIC_LINKER),
  },
  program('mmdebstrap', "fetching Debian's programs with drem sysroot", 'mmdebstrap'),
  {
    name: "Debian's keys",
    purpose: 'verifying what drem sysroot fetches',
    debianPackage: 'debian-archive-keyring',
    find: () => (existsSync(DEBIAN_KEYRING) ? DEBIAN_KEYRING : undefined),
  },
  program('gdb-multiarch', 'drem debug, and --gdb', 'gdb-multiarch'),
  program('sbatch', 'sweeps with --executor slurm', 'slurm-client'),
  program('qemu-riscv64', "drem's own tests and speed benchmark", 'qemu-user'),
  program('valgrind', "drem's own tests and speed benchmark", 'valgrind'),
  program('chromium', "drem's own tests of the dashboard", 'chromium'),
  program('firefox-esr', "drem's own tests of the dashboard", 'firefox-esr'),
];

async function examine(): Promise<void> {
  const { formatTable } = await import('../../common/table.js');
  const findings = EXTRAS.map((extra) => ({ ...extra, place: extra.find() }));
  const absent = { text: 'missing', paint: (text: string) => paint('yellow', text, process.stdout) };
  print(`drem needs only Node, and has ${process.version}. The rest is optional.\n`);
  print(
    formatTable(
      ['Tool', 'Needed for', 'Found at'].map((title) => ({ title })),
      findings.map(({ name, purpose, place }) => [name, purpose, place ?? absent]),
    ),
  );
  const packages = findings.flatMap(({ place, debianPackage }) => (place === undefined ? debianPackage : []));
  print(
    packages.length === 0
      ? '\nNothing is missing.'
      : `\nOn Debian or Ubuntu, this gets the rest:\n  sudo apt-get install ${packages.join(' ')}`,
  );
  if (packages.some((name) => name.includes('riscv64')))
    print(
      'From Ubuntu 25.10 on, the riscv64 packages are built for RVA23, which drem cannot run. Use those of Debian, or of Ubuntu 24.04.',
    );
  const trouble = sysrootTrouble();
  if (trouble !== undefined) print(`\n${trouble}`, 'yellow');
}

function sysrootTrouble(): string | undefined {
  const sysroot = findSysroot(DYNAMIC_LINKER);
  try {
    if (sysroot !== undefined)
      checkArchitecture(readElf(join(sysroot, DYNAMIC_LINKER), 'dynamic linker'), sysroot);
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    return error.message;
  }
  return undefined;
}

export function addDoctorCommand(parent: Command): void {
  parent
    .command('doctor')
    .description('say which optional tools are present, and how to get the rest')
    .addHelpText('after', '\nExample:\n  drem doctor')
    .action(examine);
}
