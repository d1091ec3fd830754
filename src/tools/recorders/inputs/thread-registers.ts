/**
 * Each living thread's registers as it last brought them into the kernel. Recording and replay both keep
 * this, so a result, a signal or a context switch is logged as the few bytes that differ.
 */
import { HART, type Hart } from '../../../isa/hart.js';
import { applyPatches, patchesBetween, type Patch } from './patches.js';

export class ThreadRegisters {
  /** By thread, and then by replica. */
  states = new Map<number, Uint8Array[]>();

  constructor(private readonly replicas: number) {}

  get size(): number {
    return this.states.size;
  }

  save(thread: number, harts: readonly Hart[]): void {
    const states = this.of(thread);
    harts.forEach(({ state }, replica) => states[replica].set(state));
  }

  /** Returns a function that brings back all the threads as they are now. */
  saveAll(): () => void {
    const states = structuredClone(this.states);
    return () => void (this.states = structuredClone(states));
  }

  forget(thread: number): void {
    this.states.delete(thread);
  }

  /** What would turn the thread's saved registers into those of these harts. */
  patchesTo(thread: number, harts: readonly Hart[]): Patch[][] {
    return this.of(thread).map((saved, replica) => patchesBetween(saved, harts[replica].state));
  }

  restore(thread: number, harts: readonly Hart[], patches: readonly (readonly Patch[])[]): void {
    const states = this.of(thread);
    harts.forEach(({ state }, replica) => {
      state.set(states[replica]);
      applyPatches(state, patches[replica]);
    });
  }

  private of(thread: number): Uint8Array[] {
    const states =
      this.states.get(thread) ?? Array.from({ length: this.replicas }, () => new Uint8Array(HART.sizeBytes));
    this.states.set(thread, states);
    return states;
  }
}
