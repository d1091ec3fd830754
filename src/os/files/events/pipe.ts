/** The two ends of a pipe. */
import { errno } from '../../errno.js';
import type { Blocking } from '../../wait.js';
import { Channel } from '../channel.js';
import {
  O_NONBLOCK,
  O_RDONLY,
  O_WRONLY,
  POLLERR,
  POLLHUP,
  READABLE,
  S_IFIFO,
  WRITABLE,
} from '../constants.js';
import type { Inode, VirtualDevice } from '../inode.js';
import { OpenFile, type Patience, type Sink } from '../open-file.js';

const PIPE_BYTES = 65_536;

export class PipeEnd extends OpenFile {
  private readonly writes: boolean;

  constructor(
    readonly inode: Inode,
    flags: number,
    readonly channel: Channel,
  ) {
    super(`pipe:[${inode.status().number}]`, flags);
    this.writes = (flags & O_WRONLY) !== 0;
    (this.writes ? channel.writable : channel.readable).subscribe(() => this.wakeEveryone());
  }

  override get staysInside(): boolean {
    return true;
  }

  override poll(): number {
    const { channel } = this;
    if (this.writes) return (channel.hasRoom ? WRITABLE : 0) | (channel.readerOpen ? 0 : POLLERR);
    return (channel.length > 0 ? READABLE : 0) | (channel.writerOpen ? 0 : POLLHUP);
  }

  override unreadBytes(): number {
    return this.channel.length;
  }

  peek(sink: Sink, patience: Patience): Blocking<number> {
    return this.attempt(() => this.channel.read(sink, false), 'read', patience);
  }

  /** Waits until a write would not, and returns how much it may hold. */
  room(patience: Patience): Blocking<number> {
    const { channel } = this;
    const room = (): number | undefined =>
      channel.hasRoom || !channel.readerOpen ? channel.capacityBytes - channel.length : undefined;
    return this.attempt(room, 'write', patience);
  }

  protected override tryRead(sink: Sink): number | undefined {
    return this.channel.read(sink);
  }

  protected override tryWrite(bytes: Uint8Array, forFollower?: Uint8Array): number | undefined {
    if (!this.channel.readerOpen && bytes.length > 0) throw errno('EPIPE');
    return this.channel.write(bytes, forFollower);
  }

  protected override dispose(): void {
    if (this.writes) this.channel.closeWriter();
    else this.channel.closeReader();
  }
}

/** The reading end, then the writing end. */
export function openPipe(device: VirtualDevice, flags: number): OpenFile[] {
  const inode = device.inode(S_IFIFO | 0o600);
  const channel = new Channel(PIPE_BYTES);
  return [O_RDONLY, O_WRONLY].map((access) => new PipeEnd(inode, access | (flags & O_NONBLOCK), channel));
}
