/** A signalfd: reading it takes pending signals, as `sigtimedwait` does. */
import { errno } from '../errno.js';
import { READABLE } from '../files/constants.js';
import { AnonymousFile } from '../files/events/anonymous-file.js';
import type { Patience, Sink } from '../files/open-file.js';
import type { Process } from '../process.js';
import type { Thread } from '../thread.js';
import type { Blocking } from '../wait.js';
import { CODES, type SignalInfo } from './numbers.js';

const RECORD_BYTES = 128;

/** One replica's `struct signalfd_siginfo`. */
function record({ signal, code, origin, value }: SignalInfo, replica: number): Buffer {
  const bytes = Buffer.alloc(RECORD_BYTES);
  const [low, high] = [0n, 32n].map((shift) => Number(BigInt.asUintN(32, origin[replica] >> shift)));
  bytes.writeUInt32LE(signal, 0);
  bytes.writeInt32LE(code, 8);
  // A timer's id and overruns, or the sender's process and user.
  bytes.writeUInt32LE(low, code === CODES.timer ? 24 : 12);
  bytes.writeUInt32LE(high, code === CODES.timer ? 32 : 16);
  bytes.writeInt32LE(Number(BigInt.asIntN(32, value[replica])), 44);
  bytes.writeBigUInt64LE(value[replica], 48);
  return bytes;
}

export class SignalFile extends AnonymousFile {
  private readonly unsubscribe: () => void;

  constructor(
    private readonly process: Process,
    flags: number,
    public set: bigint,
  ) {
    super(process.files.device, 'signalfd', flags);
    this.unsubscribe = process.signals.arrivals.subscribe(() => this.readers.wakeAll());
  }

  /** What is pending depends on who asks, which is the thread that the kernel is serving. */
  override poll(): number {
    const { caller, signals } = this.process;
    return caller && signals.pendingSet(caller) & this.set ? READABLE : 0;
  }

  readAs(thread: Thread, sink: Sink, patience: Patience = {}): Blocking<number> {
    if (sink.capacity < RECORD_BYTES) throw errno('EINVAL');
    return this.attempt(() => this.takeFor(thread, sink), 'read', patience);
  }

  protected override dispose(): void {
    this.unsubscribe();
  }

  private takeFor(thread: Thread, sink: Sink): number | undefined {
    const { signals, replicas } = this.process;
    const taken: SignalInfo[] = [];
    while ((taken.length + 1) * RECORD_BYTES <= sink.capacity) {
      const info = signals.take(thread, this.set);
      if (!info) break;
      taken.push(info);
    }
    if (taken.length === 0) return undefined;
    const versions = replicas
      .alike(taken)
      .map((all, replica) => Buffer.concat(all.map((info) => record(info, replica))));
    sink.write(versions[0], versions.at(1));
    return versions[0].length;
  }
}
