/**
 * A visit is one stay of a core in the kernel, as replay needs it: where the core stood, and what was done
 * to memory, mappings, output and registers. No other leader moves during one, and visits are numbered in
 * the order that they happened. Each core's are in a stream of its own, written and read effect by effect.
 */
import { EXECUTE, PAGE_BYTES, READ, WRITE } from '../../../memory/address-space.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { MAX_IMAGE_BYTES } from '../../../os/loader/elf.js';
import { MAX_COPY_BYTES } from '../../../os/user-memory.js';
import type { StreamReader } from '../container/reader.js';
import { MAX_INT, type StreamWriter } from '../container/writer.js';
import { readPatches, writePatches, type Patch } from './patches.js';

/**
 * `syscall` retires the `ecall`. A change of mappings stops every running core with a `pause`, takes place in
 * a `continuation` of the caller's visit, and is followed by a `resume` of each. Every core has an `end`.
 */
// prettier-ignore
const VISIT_KINDS = ['syscall', 'fault', 'interrupt', 'wake', 'pause', 'continuation', 'resume', 'end'] as const;
export type VisitKind = (typeof VISIT_KINDS)[number];

export interface Arrival {
  readonly kind: VisitKind;
  /** Its place among all cores' visits, from 0. */
  readonly sequence: number;
  /** How many instructions the core had retired, not counting this visit's `ecall`. */
  readonly instructions: number;
  /** Of each replica's registers. There are none if the core had no thread, or at the end. */
  readonly digests: readonly number[];
}

interface Range {
  readonly replica: number;
  readonly start: number;
  readonly end: number;
}

/** Where a mapping's first contents come from. */
export type Contents =
  | 'zeros'
  | Uint8Array
  /** Those of this visit's last mapping that had its own. */
  | 'previous'
  /** The start of the executable. */
  | { readonly programBytes: number }
  /** Part of a file whose frames later mappings may share, or the same part as the leader has at an address. A follower's bytes are its own version of the part that the leader has just mapped. */
  | { readonly sharedBytes: Uint8Array }
  | { readonly synonymOf: number };

export type Effect =
  | (Range & { readonly kind: 'read'; readonly digest: number })
  /** Undefined bytes are those of the write before. */
  | {
      readonly kind: 'write';
      readonly replica: number;
      readonly start: number;
      readonly bytes: Uint8Array | undefined;
    }
  | (Range & {
      readonly kind: 'map';
      readonly permissions: number;
      readonly name: string;
      readonly origin: number;
      readonly fileOffset: number | undefined;
      readonly contents: Contents;
    })
  | (Range & { readonly kind: 'unmap' | 'discard' })
  /** What a replica has stored in a shared mapping is now what its pages would revert to. */
  | (Range & { readonly kind: 'write-back' })
  | (Range & { readonly kind: 'protect'; readonly permissions: number })
  | (Range & { readonly kind: 'move'; readonly destination: number })
  /** A number stands for that many of the last bytes that this visit read from the leader. */
  | { readonly kind: 'stdout' | 'stderr'; readonly bytes: Uint8Array | number }
  | { readonly kind: 'exit'; readonly thread: number }
  /** The last effect. The patches turn the thread's registers, as it last had them, into those that it leaves with. */
  | {
      readonly kind: 'leave';
      readonly thread: number | undefined;
      readonly patches: readonly (readonly Patch[])[];
    };

// prettier-ignore
const EFFECT_KINDS = ['leave', 'read', 'write', 'map', 'unmap', 'discard', 'protect', 'move', 'stdout', 'stderr', 'exit', 'write-back'] as const;
const CONTENTS = { zeros: 0, previous: 1, program: 2, inline: 3, shared: 4, synonym: 5 } as const;
/** The first byte of a visit or an effect has its kind in the low bits, and above them its number of digests or its replica. */
const KIND_BITS = 4;
const KIND_MASK = 2 ** KIND_BITS - 1;
const MAX_NAME_BYTES = 2 ** 14;
const PERMISSIONS = READ | WRITE | EXECUTE;

export class VisitWriter {
  private last = { sequence: 0, instructions: 0 };

  constructor(private readonly stream: StreamWriter) {}

  arrive(arrival: Arrival): void {
    const { stream, last } = this;
    stream.byte(VISIT_KINDS.indexOf(arrival.kind) | (arrival.digests.length << KIND_BITS));
    stream.uint(arrival.sequence - last.sequence);
    stream.uint(arrival.instructions - last.instructions);
    for (const digest of arrival.digests) stream.word(digest);
    this.last = arrival;
  }

  effect(effect: Effect): void {
    const { stream } = this;
    stream.byte(EFFECT_KINDS.indexOf(effect.kind) | ('replica' in effect ? effect.replica << KIND_BITS : 0));
    if ('start' in effect) stream.uint(effect.start);
    if ('end' in effect) stream.uint(effect.end - effect.start);
    if ('permissions' in effect) stream.uint(effect.permissions);
    switch (effect.kind) {
      case 'read':
        return stream.word(effect.digest);
      case 'write':
        return stream.bytes(effect.bytes ?? new Uint8Array(0));
      case 'map':
        stream.bytes(Buffer.from(effect.name));
        stream.int(effect.start - effect.origin);
        // An offset that a stream cannot hold is past the end of any file, so no symbol needs it.
        stream.int(effect.fileOffset !== undefined && effect.fileOffset <= MAX_INT ? effect.fileOffset : -1);
        return this.contents(effect.contents);
      case 'move':
        return stream.uint(effect.destination);
      case 'stdout':
      case 'stderr':
        stream.uint(typeof effect.bytes === 'number' ? effect.bytes : 0);
        return typeof effect.bytes === 'number' ? undefined : stream.bytes(effect.bytes);
      case 'exit':
        return stream.uint(effect.thread);
      case 'leave':
        stream.int(effect.thread ?? -1);
        return effect.patches.forEach((patches) => writePatches(stream, patches));
    }
  }

  private contents(contents: Contents): void {
    const { stream } = this;
    if (typeof contents === 'string') return stream.uint(CONTENTS[contents]);
    if (contents instanceof Uint8Array || 'sharedBytes' in contents) {
      stream.uint(contents instanceof Uint8Array ? CONTENTS.inline : CONTENTS.shared);
      return stream.bytes(contents instanceof Uint8Array ? contents : contents.sharedBytes);
    }
    stream.uint('synonymOf' in contents ? CONTENTS.synonym : CONTENTS.program);
    stream.uint('synonymOf' in contents ? contents.synonymOf : contents.programBytes);
  }
}

/** After each arrival, its effects must be read up to `leave`. */
export class VisitReader {
  private last = { sequence: 0, instructions: 0 };

  constructor(
    private readonly stream: StreamReader,
    private readonly replicas: number,
  ) {}

  save(): () => void {
    const [last, rewind] = [this.last, this.stream.save()];
    return () => ((this.last = last), rewind());
  }

  arrival(): Arrival {
    const { stream, last } = this;
    const head = stream.byte();
    const kind = VISIT_KINDS.at(head & KIND_MASK);
    if (!kind || head >> KIND_BITS > this.replicas) throw stream.damaged('holds a visit of no known kind');
    const arrival = {
      kind,
      sequence: last.sequence + stream.uint(),
      instructions: last.instructions + stream.uint(Number.MAX_SAFE_INTEGER - last.instructions),
      digests: Array.from({ length: head >> KIND_BITS }, () => stream.word()),
    };
    return (this.last = arrival);
  }

  effect(): Effect {
    const { stream } = this;
    const head = stream.byte();
    const [kind, replica] = [EFFECT_KINDS.at(head & KIND_MASK), head >> KIND_BITS];
    if (!kind || replica >= this.replicas) throw stream.damaged('holds an effect of no known kind');
    switch (kind) {
      case 'read':
        return { kind, ...this.range(replica, MAX_COPY_BYTES), digest: stream.word() };
      case 'write': {
        const [start, bytes] = [stream.uint(ADDRESS_LIMIT), stream.bytes(MAX_COPY_BYTES)];
        return { kind, replica, start, bytes: bytes.length > 0 ? bytes : undefined };
      }
      case 'map': {
        const [range, permissions] = [this.pages(replica), stream.uint(PERMISSIONS)];
        const name = Buffer.from(stream.bytes(MAX_NAME_BYTES)).toString();
        const [origin, offset] = [range.start - stream.int(), stream.int()];
        const fileOffset = offset < 0 ? undefined : offset;
        return { kind, ...range, permissions, name, origin, fileOffset, contents: this.contents() };
      }
      case 'write-back':
        return { kind, ...this.range(replica, PAGE_BYTES) };
      case 'unmap':
      case 'discard':
        return { kind, ...this.pages(replica) };
      case 'protect':
        return { kind, ...this.pages(replica), permissions: stream.uint(PERMISSIONS) };
      case 'move': {
        const range = this.pages(replica);
        const destination = stream.uint(ADDRESS_LIMIT - (range.end - range.start));
        return { kind, ...range, destination };
      }
      case 'stdout':
      case 'stderr':
        return { kind, bytes: stream.uint() || stream.bytes(MAX_COPY_BYTES) };
      case 'exit':
        return { kind, thread: stream.uint() };
      case 'leave': {
        const thread = stream.int();
        if (thread < 0) return { kind, thread: undefined, patches: [] };
        return { kind, thread, patches: Array.from({ length: this.replicas }, () => readPatches(stream)) };
      }
    }
  }

  private range(replica: number, maxBytes: number): Range {
    const start = this.stream.uint(ADDRESS_LIMIT);
    return { replica, start, end: start + this.stream.uint(Math.min(maxBytes, ADDRESS_LIMIT - start)) };
  }

  /** Where pages begin depends on the layout, so `RecordedMappings` checks that. */
  private pages(replica: number): Range {
    return this.range(replica, ADDRESS_LIMIT);
  }

  private contents(): Contents {
    const form = this.stream.uint(CONTENTS.synonym);
    if (form === CONTENTS.synonym) return { synonymOf: this.stream.uint(ADDRESS_LIMIT) };
    if (form === CONTENTS.shared) return { sharedBytes: this.stream.bytes(MAX_IMAGE_BYTES) };
    if (form === CONTENTS.inline) return this.stream.bytes(MAX_IMAGE_BYTES);
    if (form === CONTENTS.program) return { programBytes: this.stream.uint() };
    return form === CONTENTS.zeros ? 'zeros' : 'previous';
  }
}
