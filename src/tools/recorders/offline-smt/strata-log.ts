/**
 * The log that all threads share: strata (section 4), and what happened between them. The kernel is a
 * pseudo-thread with regions of its own, since a stratum falls before each visit. Regions are solved
 * from the last to the first, so memory is logged as it was before each change that no thread made.
 */
import { grouped } from '../../../common/text.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';
import type { Stratum } from './trace.js';

export const STRATA_STREAM = 'strata';

/** The most that a recording may have, since replay holds all of it in memory. */
export const LIMITS = {
  /** Loads and stores. This many take about 1 GB. */
  operations: 2 ** 22,
  landmarks: 2 ** 22,
  /** Of data and of code, in all threads' logs. */
  lines: 2 ** 22,
  /** Each has a stream of its own. */
  threads: 2048,
};

export type Landmark =
  | { readonly kind: 'stratum'; readonly marks: Stratum }
  | { readonly kind: 'visit'; readonly core: number }
  /** Bytes as they were until here, where the kernel wrote them, their page went or the run ended. */
  | { readonly kind: 'memory'; readonly address: number; readonly bytes: Uint8Array };

/** An entry's first byte has its kind's place in this list, times 32, plus its core or its number of marks. */
const LANDMARK_KINDS = ['stratum', 'visit', 'memory'] as const;
const KIND_SHIFT = 5;

export class StrataLogWriter {
  private readonly retired = new Map<number, number>();
  private lastAddress = 0;

  constructor(readonly stream: StreamWriter) {}

  write(landmark: Landmark): void {
    const { stream } = this;
    const head = LANDMARK_KINDS.indexOf(landmark.kind) << KIND_SHIFT;
    if (landmark.kind === 'visit') return stream.byte(head | landmark.core);
    if (landmark.kind === 'memory') {
      stream.byte(head);
      stream.int(landmark.address - this.lastAddress);
      this.lastAddress = landmark.address;
      return stream.bytes(landmark.bytes);
    }
    stream.byte(head | landmark.marks.length);
    for (const { core, thread, retired, buffered } of landmark.marks) {
      for (const field of [core, thread, retired - (this.retired.get(thread) ?? 0), buffered])
        stream.uint(field);
      this.retired.set(thread, retired);
    }
  }
}

export function* readStrataLog(stream: StreamReader, cores: number, lineBytes: number): Generator<Landmark> {
  const retiredBy = new Map<number, number>();
  const tooMany = (limit: number, what: string): Error =>
    stream.damaged(`has more than ${grouped(limit)} ${what}`);
  let operations = 0;
  for (let address = 0, landmarks = 1; !stream.atEnd; landmarks++) {
    if (landmarks > LIMITS.landmarks) throw tooMany(LIMITS.landmarks, 'entries');
    const head = stream.byte();
    const [kind, number] = [LANDMARK_KINDS.at(head >> KIND_SHIFT), head & ((1 << KIND_SHIFT) - 1)];
    if (kind === 'visit') {
      yield { kind, core: number };
    } else if (kind === 'memory') {
      address += stream.int();
      if (address < 0 || address >= ADDRESS_LIMIT) throw stream.damaged('holds memory with no address');
      yield { kind, address, bytes: stream.bytes(lineBytes) };
    } else if (kind === 'stratum') {
      const marks = Array.from({ length: number }, () => {
        const [core, thread] = [stream.uint(cores - 1), stream.uint(LIMITS.threads - 1)];
        const moved = stream.uint();
        operations += moved;
        if (operations > LIMITS.operations) throw tooMany(LIMITS.operations, 'loads and stores');
        const retired = (retiredBy.get(thread) ?? 0) + moved;
        retiredBy.set(thread, retired);
        return { core, thread, retired, buffered: stream.uint() };
      });
      if (new Set(marks.map(({ thread }) => thread)).size < number)
        throw stream.damaged('marks a thread twice');
      yield { kind, marks };
    } else {
      throw stream.damaged('holds an entry of no known kind');
    }
  }
}
