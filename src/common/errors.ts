/** drem could not do as asked. The message gives the cause and the remedy; the exit status is 125. */
export class DremError extends Error {
  override readonly name = 'DremError';

  constructor(
    readonly problem: string,
    readonly remedy: string,
  ) {
    super(`${problem} ${remedy}`);
  }
}

const HOST_ERRORS: Record<string, string> = {
  ENOENT: 'it does not exist',
  EACCES: 'permission was denied',
  EISDIR: 'it is a directory',
  ENOTDIR: 'part of its path is not a directory',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it would pass the limit on file size',
  EROFS: 'the file system is read-only',
};

const NO_ROOM = new Set(['ENOSPC', 'EDQUOT', 'EFBIG']);

/** What to do about a failed write: make room if that was the trouble, or else `otherwise`. */
export function writeRemedy(error: unknown, otherwise = 'Choose another path.'): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  return NO_ROOM.has(code) ? 'Make room, and run the command again.' : otherwise;
}

/** Why a host file operation failed, as a clause. */
export function hostReason(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return HOST_ERRORS[code] ?? message;
}
