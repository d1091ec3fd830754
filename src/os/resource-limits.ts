/** The limits of `getrlimit`. They start from the configuration, and the guest can only tighten them. */
import { bigUint64, struct, type ValueOf } from './codec.js';
import { errno } from './errno.js';
import { STACK_BYTES } from './loader/layout.js';

export const rlimit = struct(16, { soft: [0, bigUint64], hard: [8, bigUint64] });
export type Limit = ValueOf<typeof rlimit>;

// prettier-ignore
export const RESOURCES = {
  processorTime: 0, fileSize: 1, data: 2, stack: 3, core: 4, resident: 5, processes: 6, openFiles: 7, lockedMemory: 8,
  addressSpace: 9, locks: 10, queuedSignals: 11, messageQueues: 12, nice: 13, realTimePriority: 14, realTime: 15,
};
const RESOURCE_COUNT = Object.keys(RESOURCES).length;
const MAX_LOCKED_BYTES = 8 * 2 ** 20;
export const UNLIMITED = 2n ** 64n - 1n;
const MAX_QUEUED_SIGNALS = 1024;

const fixed = (value: number): Limit => ({ soft: BigInt(value), hard: BigInt(value) });

export class ResourceLimits {
  /** Cancels the timer that enforces the limit on processor time. */
  cancelWatch: (() => void) | undefined = undefined;
  private readonly limits = new Array<Limit>(RESOURCE_COUNT).fill({ soft: UNLIMITED, hard: UNLIMITED });

  constructor(threads: number, openFiles: number) {
    this.limits[RESOURCES.stack] = { soft: BigInt(STACK_BYTES), hard: UNLIMITED };
    this.limits[RESOURCES.core] = { soft: 0n, hard: UNLIMITED };
    this.limits[RESOURCES.processes] = fixed(threads);
    this.limits[RESOURCES.openFiles] = fixed(openFiles);
    this.limits[RESOURCES.queuedSignals] = fixed(MAX_QUEUED_SIGNALS);
    this.limits[RESOURCES.lockedMemory] = fixed(MAX_LOCKED_BYTES);
    this.limits[RESOURCES.nice] = this.limits[RESOURCES.realTimePriority] = fixed(0);
  }

  get(resource: number): Limit {
    if (resource < 0 || resource >= RESOURCE_COUNT) throw errno('EINVAL');
    return this.limits[resource];
  }

  /** The limit that is in force. */
  soft(resource: number): number {
    return Number(this.get(resource).soft);
  }

  set(resource: number, wanted: Limit): void {
    if (wanted.soft > wanted.hard) throw errno('EINVAL');
    if (wanted.hard > this.get(resource).hard) throw errno('EPERM');
    this.limits[resource] = wanted;
  }
}
