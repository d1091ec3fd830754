/** Keeps a file open for as long as any of it is mapped, and counts the bytes that the copies of files take. */
import type { Backing, Mapping } from '../memory/address-space.js';
import type { Mappable } from './files/file-system.js';
import { SharedObjects, SharedView } from './shared-objects.js';

/** A private mapping needs its file only to grow, so such files may take only so many of the host's descriptors. */
const MAX_PRIVATE_FILES = 512;

interface Holding {
  mappedBytes: number;
  readonly file: Mappable | undefined;
}

export class MappedFiles {
  readonly objects = new SharedObjects();
  copiedBytes = 0;
  private readonly holdings = new Map<Backing, Holding>();
  private privateFiles = 0;

  /** The backing must be mapped next. */
  add(backing: Backing, file: Mappable): void {
    const shared = backing instanceof SharedView ? backing.shared : undefined;
    if (!shared?.views.size) this.copiedBytes += backing.bytes?.length ?? 0;
    if (backing instanceof SharedView) backing.shared.views.add(backing);
    const keeps = shared !== undefined || this.privateFiles < MAX_PRIVATE_FILES;
    if (keeps) file.retain();
    if (keeps && !shared) this.privateFiles++;
    this.holdings.set(backing, { mappedBytes: 0, file: keeps ? file : undefined });
  }

  behind(backing: Backing): Mappable | undefined {
    return this.holdings.get(backing)?.file;
  }

  /** Hears what a range held before a change, and what it holds now. */
  replace(before: readonly Mapping[], after: readonly Mapping[]): void {
    for (const mapping of after) this.count(mapping, 1);
    for (const mapping of before) this.count(mapping, -1);
  }

  releaseAll(): void {
    for (const backing of this.holdings.keys()) this.release(backing);
  }

  private count({ start, end, backing }: Mapping, sign: number): void {
    const holding = this.holdings.get(backing);
    if (holding && (holding.mappedBytes += sign * (end - start)) === 0) this.release(backing);
  }

  private release(backing: Backing): void {
    const file = this.behind(backing);
    file?.release();
    this.holdings.delete(backing);
    if (backing instanceof SharedView) {
      backing.shared.views.delete(backing);
      if (backing.shared.views.size > 0) return;
      this.objects.delete(backing.shared);
    } else if (file) {
      this.privateFiles--;
    }
    this.copiedBytes -= backing.bytes?.length ?? 0;
  }
}
