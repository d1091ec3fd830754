/** Argument kinds that only the file calls use: gathered and scattered buffers. */
import { address, array, int64, struct } from '../codec.js';
import { errno } from '../errno.js';
import type { Sink } from '../files/open-file.js';
import { joined, type Payload } from '../payload.js';
import { MAX_COPY_BYTES, type UserMemory } from '../user-memory.js';
import { bytesIn, bytesOut, int, pointer, type BytesOut } from './arguments.js';
import type { Argument } from './syscall.js';

const IOV_MAX = 1024;
const IOVEC_BYTES = 16;

export interface Segment {
  readonly base: number;
  readonly length: number;
}

const iovecLength = struct(IOVEC_BYTES, { length: [8, int64] });

/** The segments of an `iovec` array that hold anything, cut off at what one call may move. */
export function loadSegments(memory: UserMemory, vector: number, count: number): Segment[] {
  if (count < 0 || count > IOV_MAX) throw errno('EINVAL');
  const segments: Segment[] = [];
  let room = MAX_COPY_BYTES;
  memory.load(array(iovecLength, count), vector).forEach((item, index) => {
    if (item.length < 0) throw errno('EINVAL');
    const length = Math.min(item.length, room);
    room -= length;
    // The base of an empty segment may be anything, so it is not compared.
    if (length > 0) segments.push({ base: memory.load(address, vector + index * IOVEC_BYTES), length });
  });
  return segments;
}

export function gather(memory: UserMemory, segments: readonly Segment[]): Payload {
  return joined(segments.map(({ base, length }) => memory.readPayload(base, length)));
}

export function scatter(memory: UserMemory, segments: readonly Segment[]): Sink {
  for (const { base, length } of segments) memory.offer(base, length);
  return {
    capacity: segments.reduce((sum, { length }) => sum + length, 0),
    write(bytes, forFollower) {
      let offset = 0;
      for (const { base, length } of segments) {
        if (offset >= bytes.length) return;
        const part = (whole: Uint8Array): Uint8Array => whole.subarray(offset, offset + length);
        if (forFollower) memory.writeEach(base, [part(bytes), part(forFollower)]);
        else memory.write(base, part(bytes));
        offset += length;
      }
    },
  };
}

/** A buffer that the call fills. The next argument holds its capacity. */
export const bufferOut: Argument<Sink & BytesOut> = {
  decode(call, index) {
    const buffer = bytesOut(index + 1).decode(call, index);
    const sink = scatter(call.memory, [{ base: buffer.address, length: buffer.capacity }]);
    return {
      ...buffer,
      write(bytes: Uint8Array, forFollower?: Uint8Array) {
        sink.write(bytes, forFollower);
        this.written = bytes;
      },
    };
  },
  show: (buffer) => bytesOut(0).show(buffer),
};

/** An `iovec` array that the call reads, as one run of bytes. The next argument holds its length. */
export const vectorIn: Argument<Payload> = {
  decode: (call, index) =>
    gather(call.memory, loadSegments(call.memory, pointer.decode(call, index), int.decode(call, index + 1))),
  show: (payload) => `[${bytesIn(0).show(payload)}]`,
};

/** An `iovec` array that the call fills. The next argument holds its length. */
export const vectorOut: Argument<Sink> = {
  decode: (call, index) =>
    scatter(call.memory, loadSegments(call.memory, pointer.decode(call, index), int.decode(call, index + 1))),
  show: ({ capacity }) => `[${capacity} bytes]`,
};
