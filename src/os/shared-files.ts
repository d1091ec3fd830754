/**
 * Keeps files and their shared mappings in step. Each replica has its own pages, so what the guest stores reaches
 * the file when it could be noticed: at a read of that part, at `msync`, at a change to the mapping, and at exit.
 * That is output like any other: a file in memory keeps both versions, and for any other they are compared first.
 * What the guest writes to the file is stored in the pages by the kernel, as a `read` into them would be.
 */
import { printable } from '../common/text.js';
import { PAGE_BYTES, WRITE, pageFloor, type AddressSpace, type Mapping } from '../memory/address-space.js';
import { OutOfMemory } from '../memory/frames.js';
import { Errno } from './errno.js';
import type { MemoryMap } from './memory-map.js';
import { payloadOf, type Payload } from './payload.js';
import type { Replicas } from './replicas.js';
import { SharedView, endOf, type SharedObject } from './shared-objects.js';
import type { UserMemory } from './user-memory.js';

/** The stretches in which two arrays of one length differ. */
function* differences(a: Uint8Array, b: Uint8Array): Generator<[start: number, end: number]> {
  for (let at = 0; at < a.length; at++) {
    const start = at;
    while (at < a.length && a[at] !== b[at]) at++;
    if (at > start) yield [start, at];
  }
}

/** A copy with zeros after it. */
export function lengthened(bytes: Uint8Array, sizeBytes: number): Uint8Array {
  const longer = new Uint8Array(sizeBytes);
  longer.set(bytes);
  return longer;
}

/** What the file should hold. Bytes that the guest did not store to may have been changed by the host meanwhile. */
function merged(current: Uint8Array, known: Uint8Array, stored: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(stored.length);
  bytes.set(current);
  for (const [from, to] of differences(stored, known)) bytes.set(stored.subarray(from, to), from);
  return bytes;
}

/** Each replica's version of what part of an object is known to hold. */
function knownAt({ bytes, forFollower = bytes }: SharedObject, at: number, length: number): Uint8Array[] {
  return [bytes, forFollower].map((version) => lengthened(version.subarray(at, at + length), length));
}

const isSame = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;

export class SharedFiles {
  /** Hears of each range whose bytes have become those of its backing. The follower's comes first, if it has its own. */
  onWriteBack: ((replica: number, start: number, end: number) => void) | undefined = undefined;

  constructor(
    private readonly mappings: MemoryMap,
    private readonly spaces: readonly AddressSpace[],
    private readonly replicas: Replicas,
    private readonly memory: UserMemory,
    private readonly warn: (message: string) => void,
  ) {}

  get any(): boolean {
    return this.mappings.files.objects.any;
  }

  /**
   * The followers must have caught up. A full disk must not stop `munmap` or an exit, so a file's error is
   * told to the user and returned, not thrown.
   */
  writeBack(mappings: readonly Mapping[]): Errno | undefined {
    let failure: Errno | undefined;
    for (const { start, end, backing } of mappings) {
      if (!(backing instanceof SharedView) || !backing.file.writable) continue;
      const error = this.save(backing, this.spaces[0].touchedPages(start, end));
      failure ??= error;
    }
    return failure;
  }

  /** Makes part of a file hold what has been stored through its mappings. */
  flush(identity: string, from: number, to: number): void {
    for (const object of this.objectsAt(identity, from, to)) {
      const stored = this.spaces[0].sharedPages(
        object,
        pageFloor(from) - object.fileOffset,
        to - object.fileOffset,
      );
      for (const at of stored) {
        const view = this.viewAt(object, at, true);
        if (view && this.save(view, [view.origin + at])) break;
      }
    }
  }

  /** Makes the mappings of part of a file show what has just been written there. */
  refresh(identity: string, from: number, to: number): void {
    for (const object of this.objectsAt(identity, from, to)) {
      const end = Math.min(to, endOf(object)) - object.fileOffset;
      for (let at = Math.max(from - object.fileOffset, 0); at < end; at = pageFloor(at) + PAGE_BYTES) {
        const view = this.viewAt(object, at, false);
        const length = Math.min(end, pageFloor(at) + PAGE_BYTES) - at;
        if (view) this.store(view, at, view.file.readAt(object.fileOffset + at, length));
      }
    }
  }

  /** A new view may cover pages of its object that no other did when the file was written. */
  catchUp(view: SharedView): void {
    const { file, shared, start, end, origin } = view;
    const last = Math.min(end - origin, file.sizeBytes - shared.fileOffset);
    for (let at = start - origin; at < last; at += PAGE_BYTES) {
      if (this.isResident(shared, at)) continue;
      const current = file.readAt(shared.fileOffset + at, PAGE_BYTES);
      const { bytes, forFollower = bytes } = current;
      const known = knownAt(shared, at, bytes.length);
      if (!isSame(known[0], bytes) || (file.staysInside && !isSame(known[1], forFollower)))
        this.store(view, at, current);
    }
  }

  private objectsAt(identity: string, from: number, to: number): SharedObject[] {
    const objects = to > from ? this.mappings.files.objects.overlapping(identity, from, to) : [];
    if (objects.length > 0) this.mappings.rendezvous();
    return objects;
  }

  private isResident(object: SharedObject, page: number): boolean {
    return this.spaces[0].sharedPages(object, page, page + PAGE_BYTES).length > 0;
  }

  private viewAt({ views }: SharedObject, at: number, toWrite: boolean): SharedView | undefined {
    for (const view of views) {
      const address = view.origin + at;
      if (address < view.start || address >= view.end || (toWrite && !view.file.writable)) continue;
      if (this.spaces[0].mappingAt(address)?.backing === view) return view;
    }
    return undefined;
  }

  /** Puts bytes of the file into one page, whatever its permissions. A page that had no frame is left without one. */
  private store(view: SharedView, at: number, payload: Payload): void {
    const { bytes, forFollower = bytes } = payload;
    const page = view.origin + pageFloor(at);
    const permissions = this.spaces[0].mappingAt(page)?.permissions ?? 0;
    const resident = this.isResident(view.shared, pageFloor(at));
    const inEach = (change: (space: AddressSpace, start: number, end: number) => void): void =>
      this.replicas
        .addresses(page, 'page')
        .forEach((start, replica) => change(this.spaces[replica], start, start + PAGE_BYTES));
    if (bytes.length === 0) return;
    if (!(permissions & WRITE)) inEach((space, start, end) => space.protect(start, end, WRITE));
    this.memory.writeEach(view.origin + at, [bytes, forFollower].slice(0, this.spaces.length));
    this.remember(view, at, payload);
    if (!(permissions & WRITE)) inEach((space, start, end) => space.protect(start, end, permissions));
    if (!resident) inEach((space, start, end) => space.discard(start, end));
  }

  private save(view: SharedView, pages: readonly number[]): Errno | undefined {
    try {
      this.writeChanges(view, pages);
      return undefined;
    } catch (error) {
      if (!(error instanceof Errno)) throw error;
      const name = printable(view.name);
      this.warn(
        `Stores to a shared mapping of ${name} did not all reach the file, which gave ${error.name}.`,
      );
      return error;
    }
  }

  private writeChanges(view: SharedView, pages: readonly number[]): void {
    const { file, shared, origin, fileOffset } = view;
    const fileEnd = origin + file.sizeBytes - fileOffset;
    const changes = pages.flatMap((page) => {
      if (page >= fileEnd) return [];
      const known = knownAt(shared, page - origin, Math.min(PAGE_BYTES, fileEnd - page));
      const stored = this.replicas
        .addresses(page, 'page')
        .map((at, replica) => this.spaces[replica].peek(at, known[0].length) ?? known[replica]);
      if (stored.every((bytes, replica) => isSame(bytes, known[replica]))) return [];
      const payload = payloadOf(stored[0], stored.at(1));
      if (!file.staysInside || !this.replicas.mayDiffer)
        this.replicas.release(payload, `stored in ${printable(view.name)}`);
      return [{ at: page - origin, payload }];
    });
    for (const { at, payload } of changes) {
      const { bytes, forFollower = bytes } = payload;
      const known = knownAt(shared, at, bytes.length);
      const current = file.readAt(fileOffset + at, bytes.length);
      const leaders = merged(current.bytes, known[0], bytes);
      const followers = merged(current.forFollower ?? current.bytes, known[1], forFollower);
      file.writeAt(fileOffset + at, payloadOf(leaders, this.replicas.mayDiffer ? followers : undefined));
      this.remember(view, at, payload);
    }
  }

  private remember({ shared, origin }: SharedView, at: number, { bytes, forFollower }: Payload): void {
    this.extend(shared, at + bytes.length);
    if (forFollower) shared.forFollower ??= shared.bytes.slice();
    shared.forFollower?.set(forFollower ?? bytes, at);
    shared.bytes.set(bytes, at);
    const addresses = this.replicas.addresses(origin + at, 'page');
    for (const replica of shared.forFollower ? [1, 0] : [0])
      this.onWriteBack?.(replica, addresses[replica], addresses[replica] + bytes.length);
  }

  /** The file may have grown under the mapping since it was copied. Doubling keeps a run of appends linear. */
  private extend(object: SharedObject, neededBytes: number): void {
    const { mappings } = this;
    const { length } = object.bytes;
    if (neededBytes <= length) return;
    if (!mappings.hasRoomForFile(neededBytes - length)) throw new OutOfMemory();
    const ample = Math.min(2 * length, object.sizeBytes, length + Math.floor(mappings.roomForFiles / 2));
    const sizeBytes = Math.max(neededBytes, ample);
    mappings.files.copiedBytes += sizeBytes - length;
    object.bytes = lengthened(object.bytes, sizeBytes);
    object.forFollower &&= lengthened(object.forFollower, sizeBytes);
  }
}
