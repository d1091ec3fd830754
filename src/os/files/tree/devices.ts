/** The guest's /dev. */
import type { Random } from '../../../common/random.js';
import { errno } from '../../errno.js';
import { S_IFCHR } from '../constants.js';
import type { Inode } from '../inode.js';
import { OpenFile, type Sink } from '../open-file.js';
import { fixedDirectory, symlink } from './fixed.js';
import { MemoryDirectory } from './memory-directory.js';
import type { MemoryVolume } from './memory-file.js';
import type { Directory, Leaf } from './node.js';

type Source = (length: number) => Uint8Array;

/** A device that never blocks, is the same at every offset, and throws away what it is given. */
export class DeviceFile extends OpenFile {
  constructor(
    path: string,
    flags: number,
    readonly inode: Inode,
    private readonly source: Source,
  ) {
    super(path, flags);
  }

  override get staysInside(): boolean {
    return true;
  }

  readAt(offset: number, sink: Sink): number {
    if (offset < 0) throw errno('EINVAL');
    return this.tryRead(sink);
  }

  writeAt(offset: number, bytes: Uint8Array): number {
    if (offset < 0) throw errno('EINVAL');
    return this.tryWrite(bytes);
  }

  override seek(): number {
    return 0;
  }

  protected override tryRead(sink: Sink): number {
    const bytes = this.source(sink.capacity);
    sink.write(bytes);
    return bytes.length;
  }

  protected override tryWrite(bytes: Uint8Array): number {
    if (this.name === '/dev/full') throw errno('ENOSPC');
    return bytes.length;
  }
}

export function devDirectory(volume: MemoryVolume, random: Random): Directory {
  const { device } = volume;
  const character = (source: Source): Leaf => {
    const inode = device.inode(S_IFCHR | 0o666);
    return { kind: 'leaf', inode, open: (path, flags) => new DeviceFile(path, flags, inode, source) };
  };
  const zeros: Source = (length) => new Uint8Array(length);
  const noise: Source = (length) => random.bytes(length);
  return fixedDirectory(device, {
    null: character(() => zeros(0)),
    zero: character(zeros),
    full: character(zeros),
    random: character(noise),
    urandom: character(noise),
    fd: symlink(device, '/proc/self/fd'),
    stdin: symlink(device, '/proc/self/fd/0'),
    stdout: symlink(device, '/proc/self/fd/1'),
    stderr: symlink(device, '/proc/self/fd/2'),
    shm: new MemoryDirectory(volume, 0o1777),
  });
}
