/**
 * One core's Allowable Reordering checker (DVMC section 4.2). Operations are numbered in program order. None
 * may perform after a younger one that the model, or a fence, places after it.
 */
import { LOAD_LOAD, LOAD_STORE, STORE_LOAD, STORE_STORE } from '../common/ordering.js';

export type OperationType = 'load' | 'store';

/** The number and type of the younger operation that performed too soon. */
export interface Overtaker {
  readonly type: OperationType | 'fence';
  readonly number: number;
}

const BITS = [LOAD_LOAD, STORE_LOAD, LOAD_STORE, STORE_STORE];
/** The bits that order an operation of each type before others, and those that order others before it. */
const FROM = { load: LOAD_LOAD | LOAD_STORE, store: STORE_LOAD | STORE_STORE };
const TO = { load: LOAD_LOAD | STORE_LOAD, store: LOAD_STORE | STORE_STORE };

export class AllowableReordering {
  /** The highest number performed, of each type and of a fence with each bit. */
  private highestLoad = 0;
  private highestStore = 0;
  private readonly highestFence = new Float64Array(BITS.length);

  /** `table` is the model's ordering table (Table 2), as a mask. */
  constructor(private readonly table: number) {}

  /** An AMO performs as a load and as a store, with one number. */
  perform(type: OperationType, number: number): Overtaker | undefined {
    const bits = type === 'load' ? FROM.load : FROM.store;
    let overtaker = this.laterThan(number, this.table & bits);
    for (let i = 0; i < BITS.length; i++)
      if (bits & BITS[i] && this.highestFence[i] > number)
        overtaker ??= { type: 'fence', number: this.highestFence[i] };
    if (type === 'load') this.highestLoad = Math.max(this.highestLoad, number);
    else this.highestStore = Math.max(this.highestStore, number);
    return overtaker;
  }

  /** A fence need not wait for an order that the model keeps anyway, so those bits are left to the table. */
  performFence(mask: number, number: number): Overtaker | undefined {
    const added = mask & ~this.table;
    for (let i = 0; i < BITS.length; i++) if (added & BITS[i]) this.highestFence[i] = number;
    return this.laterThan(number, added);
  }

  private laterThan(number: number, bits: number): Overtaker | undefined {
    if (bits & TO.load && this.highestLoad > number) return { type: 'load', number: this.highestLoad };
    if (bits & TO.store && this.highestStore > number) return { type: 'store', number: this.highestStore };
    return undefined;
  }
}
