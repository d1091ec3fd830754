/** Checks before a run that the shared libraries a program needs exist, so that a missing one gets a clear error. */
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { printable } from '../../common/text.js';
import { DYNAMIC, dynamicStrings } from './dynamic.js';
import { readElf, type Elf } from './elf.js';
import { fileWithin } from './find-program.js';

const SYSTEM_FOLDERS = ['/lib', '/usr/lib'].flatMap((lib) => [
  lib,
  `${lib}/riscv64-linux-gnu`,
  `${lib}64`,
  `${lib}64/lp64d`,
]);

/** How much of one file's own search path is followed. */
const MAX_OWN_FOLDERS = 64;

/** `libraryPath` is the guest's LD_LIBRARY_PATH. The search errs on the side of finding: `ld.so` has the last word. */
export function checkLibraries(
  program: Elf,
  sysroot: string,
  workingDirectory: string,
  libraryPath: string,
): void {
  // A cache can name libraries anywhere.
  if (existsSync(join(sysroot, 'etc/ld.so.cache'))) return;
  const folders = [...libraryPath.split(':'), ...SYSTEM_FOLDERS];
  // musl's dynamic linker is its C library too.
  const seen = new Set([basename(program.interpreter ?? ''), 'libc.so']);
  for (const queue = [program]; queue.length > 0;) {
    const elf = queue.pop() as Elf;
    const origin = dirname(resolve(elf.path));
    const own = dynamicStrings(elf, DYNAMIC.rpath, DYNAMIC.runpath).flatMap((list) =>
      list.split(':', MAX_OWN_FOLDERS),
    );
    folders.unshift(
      ...own.slice(0, MAX_OWN_FOLDERS).map((folder) => folder.replace(/\$\{?ORIGIN\}?/g, () => origin)),
    );
    for (const name of dynamicStrings(elf, DYNAMIC.needed).filter((each) => !seen.has(each))) {
      seen.add(name);
      const paths = name.includes('/') ? [name] : folders.map((folder) => join(folder, name));
      // The host's own system folders hold libraries for another processor.
      const onHost = paths.filter((path) => !SYSTEM_FOLDERS.includes(dirname(path)));
      const inSysroot = paths
        .map((path) => fileWithin(sysroot, resolve('/', path)) ?? join(sysroot, resolve('/', path)))
        .find(existsSync);
      if (inSysroot && name !== '') queue.push(readElf(inSysroot, 'library'));
      else if (!onHost.some((path) => existsSync(resolve(workingDirectory, path)))) {
        elf.refuse(
          `needs the library ${printable(name)}, which is not in the sysroot ${printable(sysroot)}`,
          'Install its riscv64 cross package, name another sysroot with -L DIR, or add -E LD_LIBRARY_PATH=DIR.',
        );
      }
    }
  }
}
