/**
 * One thread's log (section 2.2): all that it needs to be replayed alone. Each entry says how many
 * instructions the thread had retired since the one before.
 */
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';
import { readPatches, writePatches, type Patch } from '../inputs/patches.js';

export const threadStream = (thread: number): string => `thread/${thread}`;

/**
 * A store misses as it commits, when younger loads have already run. So a miss says how many stores
 * were buffered, and whether the oldest of them made it. Otherwise the next instruction did.
 */
export interface Miss {
  readonly buffered: number;
  readonly byCommit: boolean;
}

export type Entry =
  /** It leaves the kernel. The patches are to the registers that it last had. */
  | { readonly kind: 'header'; readonly patches: readonly Patch[] }
  /** It enters the kernel. */
  | { readonly kind: 'stop' }
  /** A line as it was before the first access with its logged bit clear. */
  | (Miss & { readonly kind: 'fill'; readonly address: number; readonly bytes: Uint8Array })
  /** The paper logs no upgrade, so it would look like a hit though another core read the line. */
  | (Miss & { readonly kind: 'upgrade' })
  | { readonly kind: 'code'; readonly address: number; readonly bytes: Uint8Array }
  /** The set of bytes that the next instruction took from the store buffer, or else its failed `sc` or its counter. */
  | { readonly kind: 'forward' | 'outcome'; readonly value: number };

/** An entry's first byte has its kind's place in this list, and then a miss's `byCommit`. */
const ENTRY_KINDS = ['header', 'stop', 'fill', 'upgrade', 'code', 'forward', 'outcome'] as const;
const BY_COMMIT = 0x10;
/** The most that `storeBuffer.entries` can be. */
const MAX_BUFFERED = 256;

export class ThreadLogWriter {
  private lastLine = 0;

  constructor(
    readonly stream: StreamWriter,
    private readonly lineBytes: number,
  ) {}

  write(instructions: number, entry: Entry): void {
    const { stream } = this;
    stream.byte(ENTRY_KINDS.indexOf(entry.kind) | ('byCommit' in entry && entry.byCommit ? BY_COMMIT : 0));
    stream.uint(instructions);
    if ('buffered' in entry) stream.uint(entry.buffered);
    if ('value' in entry) stream.uint(entry.value);
    if ('address' in entry) {
      stream.int(entry.address / this.lineBytes - this.lastLine);
      this.lastLine = entry.address / this.lineBytes;
      stream.raw(entry.bytes);
    }
    if (entry.kind === 'header') writePatches(stream, entry.patches);
  }
}

export function* readThreadLog(
  stream: StreamReader,
  lineBytes: number,
): Generator<[instructions: number, Entry]> {
  let address = 0;
  const line = (): { address: number; bytes: Uint8Array } => {
    address += stream.int() * lineBytes;
    if (address < 0 || address >= ADDRESS_LIMIT) throw stream.damaged('holds a line with no address');
    return { address, bytes: stream.raw(lineBytes) };
  };
  const entry = (head: number): Entry => {
    const [kind, byCommit] = [ENTRY_KINDS.at(head & ~BY_COMMIT), (head & BY_COMMIT) !== 0];
    switch (kind) {
      case 'header':
        return { kind, patches: readPatches(stream) };
      case 'stop':
        return { kind };
      case 'fill':
        return { kind, byCommit, buffered: stream.uint(MAX_BUFFERED), ...line() };
      case 'upgrade':
        return { kind, byCommit, buffered: stream.uint(MAX_BUFFERED) };
      case 'code':
        return { kind, ...line() };
      case 'forward':
      case 'outcome':
        return { kind, value: stream.uint() };
      default:
        throw stream.damaged('holds an entry of no known kind');
    }
  };
  while (!stream.atEnd) {
    const head = stream.byte();
    yield [stream.uint(), entry(head)];
  }
}
