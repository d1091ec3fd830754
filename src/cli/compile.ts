/** Lets a command take a source file in place of a program. */
import { compileIfSource, type Program } from '../os/loader/compile.js';
import { sayPlainly } from './terminal.js';

/** Calls `use` with an executable: the path itself, or one compiled from it that lasts for the call. */
export async function withExecutable<Result>(
  path: string,
  use: (program: Program) => Promise<Result>,
): Promise<Result> {
  const compiled = compileIfSource(path, sayPlainly);
  try {
    return await use({ program: compiled?.program ?? path, argv0: compiled?.argv0 ?? path });
  } finally {
    compiled?.remove();
  }
}
