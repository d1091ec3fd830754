/**
 * The parts of files that are mapped shared. Mappings that overlap in a file are views of one object, which has
 * one copy of the bytes and so one set of frames. No two objects of one file overlap.
 */
import type { Backing } from '../memory/address-space.js';
import type { Mappable } from './files/file-system.js';

export interface SharedObject {
  readonly fileIdentity: string;
  readonly fileOffset: number;
  readonly sizeBytes: number;
  readonly views: Set<SharedView>;
  /** What the file was last known to hold, and zeros beyond. A page that differs from this has been stored to. */
  bytes: Uint8Array;
  forFollower?: Uint8Array;
}

/** One `mmap`'s view of an object. It may lose pages, but never moves. */
export class SharedView implements Backing {
  readonly name: string;
  readonly fileOffset: number;

  constructor(
    readonly file: Mappable,
    readonly shared: SharedObject,
    readonly start: number,
    readonly end: number,
    /** The address that the object's first byte would have. */
    readonly origin: number,
  ) {
    this.name = file.name;
    this.fileOffset = shared.fileOffset;
  }

  get bytes(): Uint8Array {
    return this.shared.bytes;
  }

  get forFollower(): Uint8Array | undefined {
    return this.shared.forFollower;
  }
}

export const endOf = ({ fileOffset, sizeBytes }: SharedObject): number => fileOffset + sizeBytes;

/** The index of the first object that ends after `offset`. */
function indexAfter(objects: readonly SharedObject[], offset: number): number {
  let low = 0;
  for (let high = objects.length; low < high;) {
    const middle = (low + high) >> 1;
    if (endOf(objects[middle]) <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class SharedObjects {
  /** Each file's, in order. */
  private readonly byFile = new Map<string, SharedObject[]>();

  get any(): boolean {
    return this.byFile.size > 0;
  }

  overlapping(identity: string, from: number, to: number): SharedObject[] {
    const objects = this.byFile.get(identity) ?? [];
    const first = indexAfter(objects, from);
    let last = first;
    while (objects[last]?.fileOffset < to) last++;
    return objects.slice(first, last);
  }

  /** It takes the place of those that it overlaps. */
  add(object: SharedObject): void {
    const { fileIdentity, fileOffset } = object;
    const objects = this.byFile.get(fileIdentity) ?? [];
    const { length } = this.overlapping(fileIdentity, fileOffset, endOf(object));
    objects.splice(indexAfter(objects, fileOffset), length, object);
    this.byFile.set(fileIdentity, objects);
  }

  delete(object: SharedObject): void {
    const objects = this.byFile.get(object.fileIdentity) ?? [];
    const index = indexAfter(objects, object.fileOffset);
    if (objects[index] === object) objects.splice(index, 1);
    if (objects.length === 0) this.byFile.delete(object.fileIdentity);
  }
}
