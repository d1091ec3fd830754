/** A text file of /proc or /sys. It is written when opened, and again when rewound. */
import { errno } from '../../errno.js';
import { Budget } from '../budget.js';
import { accessOf, S_IFREG, SEEK_SET, W_OK } from '../constants.js';
import type { Inode, VirtualDevice } from '../inode.js';
import { bytesOf } from '../names.js';
import { OpenFile, seekWithoutEnd, type Sink } from '../open-file.js';
import type { Leaf } from './node.js';

/** Each open file holds its text, and the guest can make /proc/self/maps as long as it likes. */
const MAX_HELD_BYTES = 64 * 2 ** 20;

/** One text for all replicas, or one for each, of equal length. */
type Generate = () => string | readonly string[];

const sizeOf = (copies: readonly Uint8Array[]): number => copies.reduce((sum, { length }) => sum + length, 0);

export class GeneratedFile extends OpenFile {
  private copies: Uint8Array[] = [];
  position = 0;

  constructor(
    path: string,
    flags: number,
    readonly inode: Inode,
    private readonly generate: Generate,
    private readonly held: Budget,
    private readonly accept?: (bytes: Uint8Array) => void,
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
    const position = seekWithoutEnd(this.position, offset, whence);
    if (position === 0) this.hold([this.generate()].flat().map(bytesOf));
    return (this.position = position);
  }

  protected override tryRead(sink: Sink): number {
    const count = this.readAt(this.position, sink);
    this.position += count;
    return count;
  }

  protected override tryWrite(bytes: Uint8Array): number {
    this.accept?.(bytes);
    return bytes.length;
  }

  protected override dispose(): void {
    this.hold([]);
  }

  private hold(copies: Uint8Array[]): void {
    this.held.take(sizeOf(copies) - sizeOf(this.copies));
    this.copies = copies;
  }
}

/** A file that is given `accept` can be written too. */
export type Generated = (generate: Generate, accept?: (bytes: Uint8Array) => void) => Leaf;

/** Returns a maker of such files, which share one bound on the text that they hold. */
export function generatedFiles(device: VirtualDevice): Generated {
  const held = new Budget(MAX_HELD_BYTES, 'ENOMEM');
  return (generate, accept) => {
    const inode = device.inode(S_IFREG | (accept ? 0o644 : 0o444));
    return {
      kind: 'leaf',
      inode,
      open(path, flags) {
        if (accessOf(flags) & W_OK && !accept) throw errno('EACCES');
        return new GeneratedFile(path, flags, inode, generate, held, accept);
      },
    };
  };
}
