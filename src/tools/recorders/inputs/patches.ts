/** How one state of a hart differs from another, as stretches of bytes, and how a stream holds that. */
import { HART } from '../../../isa/hart.js';
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

/** Bytes of a hart's state, from an offset. */
export type Patch = readonly [offset: number, bytes: Uint8Array];

/** Equal stretches up to this long cost less inside a patch than between two. */
const MAX_GAP_BYTES = 2;

/** The patches are views onto `to`. */
export function patchesBetween(from: Uint8Array, to: Uint8Array): Patch[] {
  const patches: Patch[] = [];
  for (let at = 0; at < to.length; at++) {
    if (from[at] === to[at]) continue;
    const start = at;
    let end = at + 1;
    for (; at < to.length && at <= end + MAX_GAP_BYTES; at++) if (from[at] !== to[at]) end = at + 1;
    patches.push([start, to.subarray(start, end)]);
    at = end;
  }
  return patches;
}

export function applyPatches(state: Uint8Array, patches: readonly Patch[]): void {
  for (const [offset, bytes] of patches) state.set(bytes, offset);
}

export function writePatches(stream: StreamWriter, patches: readonly Patch[]): void {
  stream.uint(patches.length);
  for (const [offset, bytes] of patches) {
    stream.uint(offset);
    stream.bytes(bytes);
  }
}

export function readPatches(stream: StreamReader): Patch[] {
  return Array.from({ length: stream.uint(HART.sizeBytes) }, () => {
    const offset = stream.uint(HART.sizeBytes);
    return [offset, stream.bytes(HART.sizeBytes - offset)];
  });
}
