/**
 * The seam for a memory system that holds bytes of its own, in place of the frames. A load-store unit
 * still translates, keeps reservations and times its store buffer. The datapath takes each access through
 * the cache controller, moves its bytes and reports it. One that must wait returns false or undefined.
 */
import type { DataAccess } from '../memory/data-access.js';
import type { BufferedStore } from '../memory/store-buffer.js';
import type { AccessKind } from './cache-controller.js';

export interface Datapath {
  /** Returns the load with its value, having forwarded from the store buffer. */
  load(load: DataAccess, atomic: boolean): DataAccess | undefined;
  /** A store that commits as it retires. */
  store(store: DataAccess, kind: AccessKind, atomic: boolean): boolean;
  /** Returns the AMO with the old value. */
  update(amo: DataAccess, replace: (old: bigint) => bigint): DataAccess | undefined;
  /** An access by the kernel, whose `instruction` is 0. */
  copy(access: DataAccess, bytes: Uint8Array, isWrite: boolean): boolean;
  /** A store retires into the store buffer. Returns the entry to keep there. */
  enqueue(store: BufferedStore): BufferedStore;
  commit(store: BufferedStore, byKernel: boolean): boolean;
  /** Whether the fence that is executing retires without waiting for the store buffer. */
  skipsFence(): boolean;
  /** Writes every store that has left the store buffer. */
  fence(): void;
  /** As `fence`, for a core that is trapping: what it has begun for later instructions is abandoned. */
  settle(): void;
}
