/** The process's descriptor table. Each entry holds one reference to its open file. */
import { errno } from '../errno.js';
import { accessOf, O_CLOEXEC, O_PATH } from './constants.js';
import type { OpenFile } from './open-file.js';

interface Descriptor {
  readonly file: OpenFile;
  /** The guest cannot exec, but it can read the flag back. */
  closeOnExec: boolean;
}

export class Descriptors {
  private readonly table = new Map<number, Descriptor>();

  /** Descriptors are below `limit`, which is RLIMIT_NOFILE. */
  constructor(public limit: number) {}

  get numbers(): number[] {
    return [...this.table.keys()].sort((a, b) => a - b);
  }

  find(fd: number): OpenFile | undefined {
    return this.table.get(fd)?.file;
  }

  /** Any descriptor, even one opened with O_PATH. */
  entry(fd: number): Descriptor {
    const descriptor = this.table.get(fd);
    if (!descriptor) throw errno('EBADF');
    return descriptor;
  }

  /** A file that is really open, with all the R_OK and W_OK bits in `access`. */
  get(fd: number, access = 0): OpenFile {
    const { file } = this.entry(fd);
    if (file.flags & O_PATH || access & ~accessOf(file.flags)) throw errno('EBADF');
    return file;
  }

  /** The lowest free descriptor from `lowest` up. */
  nextFree(lowest = 0): number {
    let fd = lowest;
    while (this.table.has(fd)) fd++;
    if (fd >= this.limit) throw errno('EMFILE');
    return fd;
  }

  /** Calls `open` only if there is room, so that EMFILE has no side effects. `flags` may hold O_CLOEXEC. */
  add(open: () => OpenFile, flags = 0, lowest = 0): number {
    const fd = this.nextFree(lowest);
    this.place(fd, open(), flags);
    return fd;
  }

  /** Adds two files at once, after `announce` has accepted their numbers. */
  addPair(open: () => OpenFile[], flags: number, announce: (fds: number[]) => void): void {
    const first = this.nextFree();
    const fds = [first, this.nextFree(first + 1)];
    announce(fds);
    open().forEach((file, i) => this.place(fds[i], file, flags));
  }

  /** Puts a file at `fd`, closing what was there. */
  place(fd: number, file: OpenFile, flags: number): void {
    const replaced = this.find(fd);
    this.table.set(fd, { file, closeOnExec: (flags & O_CLOEXEC) !== 0 });
    replaced?.release();
  }

  close(fd: number): void {
    const { file } = this.entry(fd);
    this.table.delete(fd);
    file.release();
  }
}
