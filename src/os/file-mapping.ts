/** Makes mappings of files. A private one is a copy, and a shared one is a view of an object. */
import { PAGE_BYTES, pageFloor } from '../memory/address-space.js';
import { errno } from './errno.js';
import type { Mappable } from './files/file-system.js';
import type { MemoryMap, Range } from './memory-map.js';
import type { Payload } from './payload.js';
import { SharedView, endOf, type SharedObject } from './shared-objects.js';

/** An object that must grow takes in as much again, up to this, so that a sliding window does not remap all the others. */
const MAX_SLACK_BYTES = 2 ** 24;

/** The copies count against the limit on memory. This one replaces `freedBytes` of them. */
function copyOf(
  mappings: MemoryMap,
  file: Mappable,
  fileOffset: number,
  sizeBytes: number,
  freedBytes = 0,
): Payload {
  const length = Math.max(0, Math.min(sizeBytes, file.sizeBytes - fileOffset));
  mappings.sharedFiles.flush(file.identity, fileOffset, fileOffset + length);
  if (!mappings.hasRoomForFile(length - freedBytes)) throw errno('ENOMEM');
  const { bytes, forFollower } = file.readAt(fileOffset, length);
  return { bytes: new Uint8Array(bytes), forFollower };
}

export function mapPrivate(mappings: MemoryMap, range: Range, file: Mappable, fileOffset: number): void {
  mappings.checkCount();
  const backing = { name: file.name, fileOffset, ...copyOf(mappings, file, fileOffset, range.sizeBytes) };
  mappings.files.add(backing, file);
  mappings.map(range.start, range.sizeBytes, range.permissions, backing);
}

export function mapShared(mappings: MemoryMap, range: Range, file: Mappable, fileOffset: number): void {
  mappings.checkCount();
  const { objects } = mappings.files;
  let [from, to] = [fileOffset, fileOffset + range.sizeBytes];
  const [first] = objects.overlapping(file.identity, from, to);
  if (first?.fileOffset <= from && endOf(first) >= to)
    return mappings.sharedFiles.catchUp(mapView(mappings, range, file, first, fileOffset));
  if (first) {
    const slack = pageFloor(Math.min(first.sizeBytes, MAX_SLACK_BYTES, mappings.roomForFiles / 8));
    if (from < first.fileOffset) from = Math.max(0, from - slack);
    if (to > endOf(first)) to += slack;
  }
  mapView(mappings, range, file, renew(mappings, file, from, to), fileOffset);
}

/** After a file has been cut short, its mappings must forget what lay beyond the cut. */
export function truncateMappings(mappings: MemoryMap, identity: string, sizeBytes: number): void {
  for (const object of mappings.files.objects.overlapping(identity, sizeBytes, Infinity)) {
    const [{ file }] = object.views;
    renew(mappings, file, object.fileOffset, endOf(object));
  }
}

/** The offset in its file of an address in a mapping. */
export function fileOffsetOf(mappings: MemoryMap, address: number): number {
  const { backing, origin = 0 } = mappings.leader.mappingAt(address) ?? {};
  return (backing?.fileOffset ?? 0) + address - origin;
}

/** Moves shared memory that has no file into an empty one, so that it can be mapped a second time. */
export function giveFile(mappings: MemoryMap, range: Range, file: Mappable): void {
  mappings.rendezvous();
  for (const page of mappings.leader.touchedPages(range.start, range.start + range.sizeBytes))
    file.writeAt(page - range.start, mappings.peek(page, PAGE_BYTES));
  mapShared(mappings, range, file, 0);
}

function mapView(
  mappings: MemoryMap,
  { start, sizeBytes, permissions }: Range,
  file: Mappable,
  object: SharedObject,
  fileOffset: number,
): SharedView {
  const offset = fileOffset - object.fileOffset;
  const view = new SharedView(file, object, start, start + sizeBytes, start - offset);
  mappings.files.add(view, file);
  mappings.map(start, sizeBytes, permissions, view, offset);
  return view;
}

/** A new object that covers part of a file. The mappings of those that it overlaps move to it. */
function renew(mappings: MemoryMap, file: Mappable, start: number, end: number): SharedObject {
  const { identity } = file;
  const old = mappings.files.objects.overlapping(identity, start, end);
  const fileOffset = Math.min(start, ...old.map((object) => object.fileOffset));
  const sizeBytes = Math.max(end, ...old.map(endOf)) - fileOffset;
  // Moving a mapping leaves their number the same, but takes one to spare.
  mappings.checkCount();
  const freedBytes = old.reduce((sum, { bytes }) => sum + bytes.length, 0);
  const contents = copyOf(mappings, file, fileOffset, sizeBytes, freedBytes);
  const object = { fileIdentity: identity, fileOffset, sizeBytes, views: new Set<SharedView>(), ...contents };
  mappings.files.objects.add(object);
  for (const view of old.flatMap(({ views }) => [...views])) {
    for (const { start, end, permissions, backing } of mappings.within(view.start, view.end - view.start)) {
      const range = { start, sizeBytes: end - start, permissions };
      if (backing === view)
        mapView(mappings, range, view.file, object, view.fileOffset + start - view.origin);
    }
  }
  return object;
}
