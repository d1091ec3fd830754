/** Host failures as the guest sees them. */
import { errno, isErrnoName } from '../../errno.js';

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

/** Runs a host operation, and turns its failure into the same errno, or else EIO. */
export function onHost<Result>(operation: () => Result): Result {
  try {
    return operation();
  } catch (error) {
    const code = codeOf(error);
    throw errno(isErrnoName(code) ? code : 'EIO');
  }
}

/** Runs a host operation whose failure only means "no". */
export function tryOnHost<Result>(operation: () => Result): Result | undefined {
  try {
    return operation();
  } catch {
    return undefined;
  }
}
