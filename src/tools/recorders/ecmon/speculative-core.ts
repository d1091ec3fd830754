/**
 * One core's isolation while its thread runs past a barrier (section 3). Nothing that the thread does
 * is visible until `commit`, which publishes it all in one step. If no block that it read has been
 * written by then, that is just as if it had run at that moment.
 */
import { WAIT } from '../../../common/core-clock.js';
import { BLOCKED, type Exception } from '../../../isa/hart.js';
import type { Core } from '../../../chip/core.js';
import type { Pair } from '../../../chip/pair.js';
import { WRITE } from '../../../memory/address-space.js';
import type { Hooks } from '../../../machine/hooks/hooks.js';
import { Interposer } from './interposer.js';
import { PrivateMemory } from './private-memory.js';

export const ROLLBACK_CAUSES = ['conflict', 'overflow', 'fault', 'mapping', 'interrupt', 'yield'] as const;
export type RollbackCause = (typeof ROLLBACK_CAUSES)[number];

/** Looking up the private memory and noting the block, for each load and store. */
const LOOKUP_CYCLES = 1;
/** The paper's `setjmp`, or its `longjmp`: 26 registers, at one a cycle. */
const CHECKPOINT_CYCLES = 26;
/** A thread that has written this much pauses. */
const MAX_PRIVATE_BYTES = 2 ** 20;

export interface Attempt {
  readonly checkpoint: Uint8Array;
  readonly memory: PrivateMemory;
  /** The addresses of the blocks that it has read from shared memory. */
  readonly readSet: Set<number>;
  /** The core's cycles and count of instructions when it began. */
  readonly startCycle: number;
  readonly startInstructions: number;
  /** The cycle at which it met something that cannot be undone. */
  pausedAt?: number;
  /** Why it can no longer commit. */
  doom?: RollbackCause;
}

export class SpeculativeCore extends Interposer {
  attempt: Attempt | undefined = undefined;
  readonly core: Core;
  /** Where a load finds its bytes if any of them are private. It is in the arena. */
  private readonly merged: Uint8Array;

  constructor(
    private readonly pair: Pair,
    hooks: Hooks,
  ) {
    super(pair.leader, hooks);
    this.core = pair.leader;
    this.merged = this.core.board.arena.allocate(Uint8Array, 8);
  }

  begin(): void {
    const { core } = this;
    this.spend(CHECKPOINT_CYCLES);
    this.attempt = {
      checkpoint: this.hart.state.slice(),
      memory: new PrivateMemory(),
      readSet: new Set(),
      startCycle: core.cycles,
      startInstructions: core.retired[0],
    };
  }

  /** Each word is loaded from the private memory, and stored through the cache like any other. */
  commit({ memory }: Attempt): void {
    this.attempt = undefined;
    for (const [address, bytes] of memory.stretches()) {
      this.spend(this.core.board.config.l1d.hitLatencyCycles);
      this.pair.copy('out', [address], [bytes]);
    }
  }

  rollBack({ checkpoint }: Attempt): void {
    this.attempt = undefined;
    this.hart.state.set(checkpoint);
    this.spend(CHECKPOINT_CYCLES);
  }

  /** Holds the current instruction back if the thread is speculating, and says whether it did. */
  pause(): boolean {
    if (!this.attempt) return false;
    this.attempt.pausedAt ??= this.core.cycles;
    return (this.core.stopped = true);
  }

  spend(cycles: number): void {
    this.core.clock.wait(cycles * this.core.board.config.issueWidth, WAIT.recording);
  }

  override load(base: number, offset: number, sizeBytes: number): number {
    const { attempt, merged } = this;
    if (!attempt) return super.load(base, offset, sizeBytes);
    const address = this.hart.address(base, offset);
    const found = attempt.memory.read(address, sizeBytes, merged);
    if (found !== (1 << sizeBytes) - 1) {
      const { config, arena } = this.core.board;
      const last = address + sizeBytes - 1;
      attempt.readSet.add(address - (address % config.lineBytes)).add(last - (last % config.lineBytes));
      const at = super.load(base, offset, sizeBytes);
      if (at === BLOCKED) return BLOCKED;
      for (let i = 0; i < sizeBytes; i++) if ((found & (1 << i)) === 0) merged[i] = arena.bytes[at + i];
    }
    this.spend(LOOKUP_CYCLES);
    return merged.byteOffset;
  }

  override store(base: number, offset: number, sizeBytes: number, low: number, high: number): void {
    const { attempt, core } = this;
    if (!attempt) return super.store(base, offset, sizeBytes, low, high);
    if (attempt.memory.sizeBytes >= MAX_PRIVATE_BYTES) return void this.pause();
    const address = this.hart.address(base, offset);
    const { space } = core.replica;
    if (!space.translate(address, WRITE) || !space.translate(address + sizeBytes - 1, WRITE))
      return core.raise({
        kind: 'page-fault',
        address: this.hart.exactAddress(base, offset),
        access: 'store',
      });
    attempt.memory.write(address, sizeBytes, low, high);
    this.spend(LOOKUP_CYCLES);
  }

  override update(base: number, sizeBytes: number, replace: (old: bigint) => bigint): bigint | undefined {
    return this.pause() ? undefined : super.update(base, sizeBytes, replace);
  }

  override loadReserved(base: number, sizeBytes: number): number {
    return this.pause() ? BLOCKED : super.loadReserved(base, sizeBytes);
  }

  override storeConditional(base: number, sizeBytes: number, low: number, high: number): number {
    return this.pause() ? BLOCKED : super.storeConditional(base, sizeBytes, low, high);
  }

  override fence(): void {
    if (!this.pause()) super.fence();
  }

  override raise(exception: Exception): void {
    if (exception !== 'ecall' || !this.pause()) super.raise(exception);
  }
}
