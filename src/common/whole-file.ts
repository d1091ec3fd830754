/**
 * The one way that drem writes a file. The bytes go to a draft beside the destination, which takes the
 * destination's name only when it is whole and on the disk. So a failed write loses no earlier file.
 */
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const PERMISSION_BITS = 0o777;
/** Names for a descriptor that is already open. Whoever opened it would never see a replacement. */
const DESCRIPTOR_PATH = /^\/(dev\/(stdout$|stderr$|fd\/)|proc\/[\w-]+\/fd\/)/;
/** A file may be writable though its folder is not, or though it is a mount point. */
const NAME_IS_FIXED = new Set(['EACCES', 'EPERM', 'EROFS', 'EBUSY', 'EXDEV']);

export interface WholeFileOptions {
  /** For a new file. One that replaces another takes its permissions, so it is as private. */
  readonly mode?: number;
  /** For a file that is of use even when cut short: the name that it grows under, and keeps if it is never committed. */
  readonly partial?: string;
}

const unfinished = new Set<WholeFile>();

/** Removes every hidden draft. It happens by itself at exit, but not when a signal ends the process. */
export function discardDrafts(): void {
  for (const file of unfinished) file.close();
}

export class WholeFile {
  private readonly destination: string;
  /** A device or a pipe has nothing to lose, and is written directly. */
  private draft: string | undefined = undefined;
  private fd: number | undefined = undefined;

  constructor(
    path: string,
    private readonly options: WholeFileOptions = {},
  ) {
    const earlier = fs.statSync(path, { throwIfNoEntry: false });
    const isStream = earlier && (!earlier.isFile() || DESCRIPTOR_PATH.test(resolve(path)));
    this.destination = isStream ? path : followLinks(path);
    this.fd = isStream ? fs.openSync(path, 'a') : this.openDraft(earlier);
    if (earlier && !isStream) inherit(this.fd, earlier);
    if (unfinished.size === 0) process.on('exit', discardDrafts);
    unfinished.add(this);
  }

  write(contents: string | Uint8Array): void {
    // Unlike `writeSync`, this goes on after a short write, and so meets the error behind it.
    this.attempt((fd) => fs.writeFileSync(fd, contents));
  }

  /** Some file systems report a lack of room only now. Returns where the contents can be read. */
  sync(): string {
    this.attempt((fd) => this.draft !== undefined && fs.fsyncSync(fd));
    return this.draft ?? this.destination;
  }

  /** Gives the file its name, which may be another in the same folder. */
  commit(path = this.destination): void {
    this.sync();
    this.attempt(() => this.draft !== undefined && replace(followLinks(path), followLinks(this.draft)));
    this.close();
  }

  /** Lets go of the file. Unless it was committed, nothing hidden is left of it. */
  close(): void {
    const { fd, draft } = this;
    if (fd === undefined) return;
    this.fd = undefined;
    unfinished.delete(this);
    if (unfinished.size === 0) process.off('exit', discardDrafts);
    try {
      fs.closeSync(fd);
    } finally {
      if (draft !== undefined && draft !== this.options.partial) fs.rmSync(draft, { force: true });
    }
  }

  private openDraft(earlier: fs.Stats | undefined): number {
    const { partial, mode } = this.options;
    const open = (draft: string): number =>
      fs.openSync(
        (this.draft = draft),
        draft === partial ? 'w' : 'wx',
        earlier ? earlier.mode & PERMISSION_BITS : mode,
      );
    const hidden = `.drem-${randomBytes(6).toString('hex')}.tmp`;
    try {
      return open(partial ?? join(dirname(this.destination), hidden));
    } catch (error) {
      if (!earlier || !isNameFixed(error)) throw error;
      fs.accessSync(this.destination, fs.constants.W_OK);
      return open(join(tmpdir(), hidden));
    }
  }

  private attempt(action: (fd: number) => unknown): void {
    if (this.fd === undefined) throw new Error('The file has been closed');
    try {
      action(this.fd);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}

export type FileContents = readonly [path: string, contents: string | Uint8Array];

/** Writes files that belong together. None takes its name until there has been room for all. */
export function writeWholeFiles(files: readonly FileContents[], mode?: number): void {
  const drafts: WholeFile[] = [];
  try {
    for (const [path, contents] of files) {
      const draft = new WholeFile(path, { mode });
      drafts.push(draft);
      draft.write(contents);
      draft.sync();
    }
    for (const draft of drafts) draft.commit();
  } finally {
    for (const draft of drafts) draft.close();
  }
}

export function writeWholeFile(path: string, contents: string | Uint8Array, mode?: number): void {
  writeWholeFiles([[path, contents]], mode);
}

/** A link stays a link, even one whose target does not exist yet. */
function followLinks(path: string): string {
  if (fs.statSync(path, { throwIfNoEntry: false })) return fs.realpathSync.native(path);
  if (!fs.lstatSync(path, { throwIfNoEntry: false })) return path;
  return followLinks(resolve(fs.realpathSync.native(dirname(path)), fs.readlinkSync(path)));
}

function replace(destination: string, draft: string): void {
  try {
    fs.renameSync(draft, destination);
  } catch (error) {
    if (!isNameFixed(error)) throw error;
    overwrite(destination, fs.readFileSync(draft));
  }
}

/** The file grows first, so that a lack of room shows before any earlier byte is lost. */
function overwrite(path: string, contents: Buffer): void {
  const earlierBytes = fs.statSync(path).size;
  try {
    fs.appendFileSync(path, contents.subarray(earlierBytes));
  } catch (error) {
    fs.truncateSync(path, earlierBytes);
    throw error;
  }
  fs.writeFileSync(path, contents, { flag: 'r+' });
  fs.truncateSync(path, contents.length);
}

function inherit(fd: number, { mode, uid, gid }: fs.Stats): void {
  try {
    fs.fchmodSync(fd, mode & PERMISSION_BITS);
    fs.fchownSync(fd, uid, gid);
  } catch {
    // Only root may give a file away, and some file systems have neither owners nor modes.
  }
}

function isNameFixed(error: unknown): boolean {
  return NAME_IS_FIXED.has((error as NodeJS.ErrnoException).code ?? '');
}
