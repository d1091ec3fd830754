/** Finds the folder that holds a dynamically linked program's `ld.so` and libraries. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { checkArchitecture } from './architecture.js';
import { readElf, type Elf } from './elf.js';
import { fileWithin } from './find-program.js';

const USUAL_SYSROOTS = [
  '/usr/riscv64-linux-gnu',
  '/usr/riscv64-linux-gnu/sys-root',
  '/usr/riscv64-unknown-linux-gnu',
  '/opt/riscv/sysroot',
];

export interface Runtime {
  readonly sysroot: string | undefined;
  readonly interpreter: Elf | undefined;
}

/** `chosen` is the user's choice. Without one, `QEMU_LD_PREFIX` is tried, then the usual places. */
export function findRuntime(program: Elf, chosen: string | undefined): Runtime {
  if (chosen !== undefined && !(existsSync(chosen) && statSync(chosen).isDirectory())) {
    throw new DremError(
      `The sysroot ${printable(chosen)} is not a directory.`,
      'Give -L the folder that holds lib/.',
    );
  }
  const wanted = program.interpreter;
  if (wanted === undefined) return { sysroot: chosen, interpreter: undefined };

  const sysroot = findSysroot(wanted, chosen);
  if (sysroot === undefined) {
    const where =
      chosen === undefined ? 'no sysroot has it' : `it is not in the sysroot ${printable(chosen)}`;
    throw new DremError(
      `${printable(program.path)} is dynamically linked and needs ${printable(wanted)}, but ${where}.`,
      'Install the package libc6-riscv64-cross, or name a RISC-V sysroot with -L DIR.',
    );
  }
  const interpreter = readElf(fileWithin(sysroot, wanted) ?? join(sysroot, wanted), 'dynamic linker');
  if (!interpreter.positionIndependent) interpreter.refuse('is not a dynamic linker', 'Check the sysroot.');
  checkArchitecture(interpreter, sysroot);
  return { sysroot, interpreter };
}

export function findSysroot(dynamicLinker: string, chosen?: string): string | undefined {
  const candidates = chosen === undefined ? [process.env.QEMU_LD_PREFIX ?? '', ...USUAL_SYSROOTS] : [chosen];
  return candidates.find((folder) => folder !== '' && holds(folder, dynamicLinker));
}

/** The path comes from the program, so it must not lead out of the sysroot. */
function holds(folder: string, path: string): boolean {
  const file = join(folder, path);
  if (fileWithin(folder, path) !== undefined) return true;
  return existsSync(file) && realpathSync(file).startsWith(join(realpathSync(folder), sep));
}
