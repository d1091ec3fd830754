/**
 * The L2 and memory as one node of the bus. Its bytes and its count of each line's holders change only
 * with the messages that reach it.
 *
 * Frames are not this memory. They take every committed store at once, for instruction fetch, reports and
 * the kernel's peeks. The home keeps its own copy of any line that is cached or differs from its frame,
 * and lets the frame stand for the rest, so its size follows the caches'.
 */
import type { Frames } from '../../../memory/frames.js';
import type { DataMessage, Holders, Request } from './events.js';

const UNCACHED: Holders = { sharers: 0, exclusive: false };
const OWNED: Holders = { sharers: 0, exclusive: true };

interface Entry {
  holders: Holders;
  readonly bytes: Uint8Array;
}

export const isCached = ({ sharers, exclusive }: Holders): boolean => exclusive || sharers !== 0;

export class Home {
  /** How many bus requests it has seen. */
  time = 0;
  private readonly entries = new Map<number, Entry>();
  private readonly spare: Entry[] = [];
  private readonly zeros: Uint8Array;

  constructor(
    private readonly arena: Uint8Array,
    private readonly frames: Frames,
    private readonly lineBytes: number,
  ) {
    this.zeros = new Uint8Array(lineBytes);
  }

  /** How many lines it keeps a copy of. */
  get size(): number {
    return this.entries.size;
  }

  /** False for a monitor's shadow lines. They pass through the caches, but their contents are the monitor's. */
  isInFrame(line: number): boolean {
    const offset = line * this.lineBytes - this.frames.start;
    return offset >= 0 && offset < this.frames.sizeBytes;
  }

  holdersOf(line: number): Holders {
    return this.entries.get(line)?.holders ?? UNCACHED;
  }

  /** Memory's bytes, which are stale while a cache has modified the line. They are live: copy what you keep. */
  dataOf(line: number): Readonly<Uint8Array> {
    return this.entries.get(line)?.bytes ?? this.frameOf(line);
  }

  /** Acts on a request, and returns the line's holders. `shared` is the bus's signal that a read is granted Shared. */
  observe({ kind, line }: Request, shared: boolean): Holders {
    const entry = this.keep(line);
    const { sharers, exclusive } = entry.holders;
    if (kind === 'put-shared') entry.holders = { sharers: sharers - 1, exclusive };
    else if (kind === 'put-exclusive' || kind === 'put-modified')
      entry.holders = { sharers, exclusive: false };
    else if (kind === 'read' && shared)
      entry.holders = { sharers: sharers + (exclusive ? 2 : 1), exclusive: false };
    else entry.holders = OWNED;
    return entry.holders;
  }

  receive({ line, bytes }: DataMessage): void {
    this.keep(line).bytes.set(bytes);
  }

  /** Takes its own copy of a line, as it must before the frame changes. */
  keep(line: number): Entry {
    let entry = this.entries.get(line);
    if (entry !== undefined) return entry;
    entry = this.spare.pop() ?? { holders: UNCACHED, bytes: new Uint8Array(this.lineBytes) };
    entry.bytes.set(this.frameOf(line));
    this.entries.set(line, entry);
    return entry;
  }

  /** Drops its copy of a line if the frame can stand for it. */
  trim(line: number): void {
    const entry = this.entries.get(line);
    if (entry === undefined || isCached(entry.holders)) return;
    const frame = this.frameOf(line);
    for (let i = 0; i < frame.length; i++) if (entry.bytes[i] !== frame[i]) return;
    this.entries.delete(line);
    this.spare.push(entry);
  }

  /** The kernel has given a line's frame new contents. */
  reload(line: number): void {
    this.entries.get(line)?.bytes.set(this.frameOf(line));
    this.trim(line);
  }

  private frameOf(line: number): Uint8Array {
    if (!this.isInFrame(line)) return this.zeros;
    return this.arena.subarray(line * this.lineBytes, (line + 1) * this.lineBytes);
  }
}
