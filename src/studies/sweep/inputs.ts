/** What a job read from the host. Its result holds for as long as all of that stays the same. */
import { createHash } from 'node:crypto';
import { closeSync, lstatSync, openSync, readSync, readdirSync, readlinkSync, statSync } from 'node:fs';

/** `read` follows links, `lookup` does not, and `list` sees only the names in a folder. */
export type Use = 'read' | 'lookup' | 'list';
/** `path` has one character for each byte, since a file name need not be UTF-8. */
export type Input = readonly [use: Use, path: string, digest: string];

const CHUNK_BYTES = 2 ** 20;
/** Digests by identity and time of last change, as the jobs of a sweep share most of their files. */
const known = new Map<string, string>();

export const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');

/** For a regular file, the SHA-256 of its contents. */
export function digestOf(path: string | Buffer, use: Use = 'read'): string {
  try {
    if (use === 'list') return sha256(readdirSync(path, 'latin1').sort().join('/'));
    const stats = (use === 'read' ? statSync : lstatSync)(path, { bigint: true });
    if (stats.isSymbolicLink()) return `link to ${readlinkSync(path, 'latin1')}`;
    if (!stats.isFile()) return stats.isDirectory() ? 'folder' : 'special file';
    const identity = [stats.dev, stats.ino, stats.size, stats.ctimeNs].join();
    const digest = known.get(identity) ?? hashContents(path);
    known.set(identity, digest);
    return digest;
  } catch (error) {
    // That a file was missing decides a result as much as its contents would.
    return `error ${(error as NodeJS.ErrnoException).code}`;
  }
}

function hashContents(path: string | Buffer): string {
  const hash = createHash('sha256');
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    for (let length; (length = readSync(descriptor, chunk)) > 0;) hash.update(chunk.subarray(0, length));
  } finally {
    closeSync(descriptor);
  }
  return hash.digest('hex');
}

export class Inputs {
  private readonly seen = new Map<string, Input>();

  /** Call it before reading, so that a change in between makes the result stale. Returns the digest. */
  note(path: string | Buffer, use: Use = 'read'): string {
    const name = Buffer.from(path).toString('latin1');
    const key = `${use} ${name}`;
    const input = this.seen.get(key) ?? [use, name, digestOf(path, use)];
    this.seen.set(key, input);
    return input[2];
  }

  get all(): Input[] {
    return [...this.seen.values()];
  }
}

/** The path of the first input that is no longer what it was, if any. */
export function changedInput(inputs: readonly Input[]): string | undefined {
  const bytes = (path: string): Buffer => Buffer.from(path, 'latin1');
  const changed = inputs.find(([use, path, digest]) => digestOf(bytes(path), use) !== digest);
  return changed && bytes(changed[1]).toString();
}
