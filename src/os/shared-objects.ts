/**
 * Makes shared mappings of one file synonyms. Mappings that overlap in the file are views of one object, which
 * has one copy of the bytes and so one set of frames. No two objects of one file overlap.
 */
import type { Mapping } from '../memory/address-space.js';
import { errno } from './errno.js';
import type { Mappable } from './files/file-system.js';
import type { MemoryMap, Range } from './memory-map.js';
import type { FileCopy } from './shared-files.js';

/** The part of a file that overlapping shared mappings cover between them. */
interface SharedObject {
  readonly fileIdentity: string;
  readonly fileOffset: number;
  readonly sizeBytes: number;
  bytes: Uint8Array;
  forFollower?: Uint8Array;
}

/** One mapping's view of a shared object. Views differ in the descriptor that they write back through. */
class SharedView implements FileCopy {
  readonly fileOffset: number;

  constructor(
    readonly name: string,
    readonly shared: SharedObject,
  ) {
    this.fileOffset = shared.fileOffset;
  }

  get bytes(): Uint8Array {
    return this.shared.bytes;
  }

  set bytes(bytes: Uint8Array) {
    this.shared.bytes = bytes;
  }

  get forFollower(): Uint8Array | undefined {
    return this.shared.forFollower;
  }

  set forFollower(bytes: Uint8Array | undefined) {
    this.shared.forFollower = bytes;
  }
}

const endOf = ({ fileOffset, sizeBytes }: SharedObject): number => fileOffset + sizeBytes;

/** The file's other shared mappings must have been synced. */
export function mapShared(mappings: MemoryMap, range: Range, file: Mappable, fileOffset: number): void {
  mappings.checkCount();
  mapView(mappings, range, file, objectFor(mappings, file, fileOffset, range.sizeBytes), fileOffset);
}

/** Maps the file behind a shared mapping once more, from the byte that is at `from`. */
export function mapSharedAgain(
  mappings: MemoryMap,
  { backing, origin }: Mapping,
  from: number,
  range: Range,
): void {
  const file = mappings.sharedFiles.behind(backing);
  if (!file || !(backing instanceof SharedView)) throw errno('ENOMEM');
  mappings.sync();
  mapShared(mappings, range, file, backing.fileOffset + from - origin);
}

function mapView(
  mappings: MemoryMap,
  { start, sizeBytes, permissions }: Range,
  file: Mappable,
  object: SharedObject,
  fileOffset: number,
): void {
  const view = new SharedView(file.name, object);
  // Added first, since the mapping that this one replaces may be the file's last.
  mappings.sharedFiles.add(view, file);
  mappings.map(start, sizeBytes, permissions, view, fileOffset - object.fileOffset);
}

/** An up-to-date object that covers part of a file. If it is new, the mappings that it overlaps move to it. */
function objectFor(mappings: MemoryMap, file: Mappable, fileOffset: number, sizeBytes: number): SharedObject {
  const overlapping = mappings.leader.mappings.flatMap((mapping) => {
    const object = mapping.backing instanceof SharedView ? mapping.backing.shared : undefined;
    if (object?.fileIdentity !== file.identity) return [];
    return object.fileOffset < fileOffset + sizeBytes && fileOffset < endOf(object)
      ? [{ mapping, object }]
      : [];
  });
  const from = Math.min(fileOffset, ...overlapping.map(({ object }) => object.fileOffset));
  const to = Math.max(fileOffset + sizeBytes, ...overlapping.map(({ object }) => endOf(object)));
  const old = overlapping.at(0)?.object;
  if (old?.fileOffset === from && endOf(old) === to) {
    const { bytes, forFollower = bytes } = mappings.copyOf(file, fileOffset, sizeBytes);
    const holds = (known: Uint8Array, current: Uint8Array): boolean =>
      Buffer.compare(known.subarray(fileOffset - from, fileOffset - from + sizeBytes), current) === 0;
    if (holds(old.bytes, bytes) && (!file.staysInside || holds(old.forFollower ?? old.bytes, forFollower)))
      return old;
  }

  const { bytes, forFollower } = mappings.copyOf(file, from, to - from);
  const merged = { fileIdentity: file.identity, fileOffset: from, sizeBytes: to - from, bytes, forFollower };
  for (const { mapping, object } of overlapping) {
    const { start, end, permissions, backing, origin } = mapping;
    const behind = mappings.sharedFiles.behind(backing);
    const range = { start, sizeBytes: end - start, permissions };
    if (behind) mapView(mappings, range, behind, merged, object.fileOffset + start - origin);
  }
  return merged;
}
