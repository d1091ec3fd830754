/** A text file of /proc or /sys. It is written when opened, and again when rewound. */
import { errno } from '../../errno.js';
import { accessOf, S_IFREG, SEEK_CUR, SEEK_SET, W_OK } from '../constants.js';
import type { Inode, VirtualDevice } from '../inode.js';
import { bytesOf } from '../names.js';
import { OpenFile, type Sink } from '../open-file.js';
import type { Leaf } from './node.js';

/** One text for all replicas, or one for each, of equal length. */
type Generate = () => string | readonly string[];

export class GeneratedFile extends OpenFile {
  private copies: Uint8Array[] = [];
  private position = 0;

  constructor(
    path: string,
    flags: number,
    readonly inode: Inode,
    private readonly generate: Generate,
  ) {
    super(path, flags);
    this.seek(0, SEEK_SET);
  }

  readAt(offset: number, sink: Sink): number {
    if (offset < 0) throw errno('EINVAL');
    const parts = this.copies.map((copy) => copy.subarray(offset, offset + sink.capacity));
    sink.write(parts[0], parts.at(1));
    return parts[0].length;
  }

  override seek(offset: number, whence: number): number {
    const position = whence === SEEK_CUR ? this.position + offset : offset;
    if (whence > SEEK_CUR || whence < 0 || position < 0 || position >= 2 ** 31) throw errno('EINVAL');
    if (position === 0) this.copies = [this.generate()].flat().map(bytesOf);
    return (this.position = position);
  }

  protected override tryRead(sink: Sink): number {
    const count = this.readAt(this.position, sink);
    this.position += count;
    return count;
  }
}

export function generated(device: VirtualDevice, generate: Generate): Leaf {
  const inode = device.inode(S_IFREG | 0o444);
  return {
    kind: 'leaf',
    inode,
    open(path, flags) {
      if (accessOf(flags) & W_OK) throw errno('EACCES');
      return new GeneratedFile(path, flags, inode, generate);
    },
  };
}
