/** An eventfd: writes add to a counter, and reads take from it. */
import { errno } from '../../errno.js';
import type { Blocking } from '../../wait.js';
import { READABLE, WRITABLE } from '../constants.js';
import type { VirtualDevice } from '../inode.js';
import type { Patience, Sink } from '../open-file.js';
import { AnonymousFile, COUNT_BYTES } from './anonymous-file.js';

export const EFD_SEMAPHORE = 1;
const MAX_COUNT = 2n ** 64n - 2n;

export class EventCounter extends AnonymousFile {
  private readonly semaphore: boolean;

  constructor(
    device: VirtualDevice,
    flags: number,
    private count: bigint,
  ) {
    super(device, 'eventfd', flags);
    this.semaphore = (flags & EFD_SEMAPHORE) !== 0;
  }

  /** A count is an integer, so the leader's is taken. */
  override get staysInside(): boolean {
    return true;
  }

  override poll(): number {
    return (this.count > 0n ? READABLE : 0) | (this.count < MAX_COUNT ? WRITABLE : 0);
  }

  override write(bytes: Uint8Array, patience?: Patience): Blocking<number> {
    return super.write(bytes.subarray(0, COUNT_BYTES), patience);
  }

  protected override tryRead(sink: Sink): number | undefined {
    const taken = this.semaphore && this.count > 0n ? 1n : this.count;
    if (!this.deliver(sink, taken)) return undefined;
    this.count -= taken;
    this.writers.wakeAll();
    return COUNT_BYTES;
  }

  protected override tryWrite(bytes: Uint8Array): number | undefined {
    const added = bytes.length === COUNT_BYTES ? Buffer.from(bytes).readBigUInt64LE() : undefined;
    if (added === undefined || added > MAX_COUNT) throw errno('EINVAL');
    if (this.count + added > MAX_COUNT) return undefined;
    this.count += added;
    this.readers.wakeAll();
    return COUNT_BYTES;
  }
}
