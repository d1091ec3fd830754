/**
 * An in-order core: its registers, counters and private caches, and how far it may run in its
 * current turn. Every core lays out its state in the arena alike, so that translated code can serve any.
 */
import type { Arena } from '../common/arena.js';
import { CoreClock, WAIT } from '../common/core-clock.js';
import type { CommitFifo } from '../fifo/commit-fifo.js';
import type { IFifo } from '../fifo/i-fifo.js';
import type { Replayer } from '../follower/replayer.js';
import { HART, type Hart } from '../isa/hart.js';
import type { Decoded } from '../isa/instruction.js';
import type { FlightRecorder } from '../leader/flight-recorder.js';
import { IcRegister } from '../leader/ic-register.js';
import type { Recorder } from '../leader/recorder.js';
import type { Interconnect } from '../memory/interconnect.js';
import { L1Cache } from '../memory/l1-cache.js';
import { LruCache } from '../memory/lru-cache.js';
import { StoreBuffer } from '../memory/store-buffer.js';
import type { Trap } from '../os/hardware.js';
import { BufferingUnit } from './buffering-unit.js';
import { CacheController } from './cache-controller.js';
import type { Config } from './config.js';
import type { CoreQueue } from './core-queue.js';
import { LoadStoreUnit } from './load-store-unit.js';
import type { Replica } from './replica.js';

/** Why a core cannot run. */
export const AWAKE = 0;
/** Its pair has no thread, is in the kernel, or is waiting for the other core to reach the kernel. */
export const PARKED = 1;
/** The I-FIFO is full, for a leader, or empty, for a follower. */
export const ON_I_FIFO = 2;
export const ON_M_FIFO = 3;
export const ON_REPLAY = 4;
export type Sleep = typeof AWAKE | typeof PARKED | typeof ON_I_FIFO | typeof ON_M_FIFO | typeof ON_REPLAY;

/** The elements of `Core.turn`. */
export const TURN = {
  /** The clock of the next core in line. This one takes a line from another only until then. */
  horizon: 0,
  /** The time after which it starts no block. */
  deadline: 1,
  /** Nor does it start one once it has retired this many instructions. */
  fetchLimit: 2,
  /** It stops even within a block at this many. */
  retireLimit: 3,
  /** How many it had retired when the turn began. */
  start: 4,
} as const;

/** The elements of `Core.status`. */
export const STATUS = {
  sleep: 0,
  /** 1 when the current instruction did not retire, and the turn is over. */
  stopped: 1,
  /** 1 from a trap, or from being woken, until it leaves the kernel with a thread. */
  kernelBound: 2,
} as const;

export const MEMORY_MODELS = ['sc', 'tso'] as const;
export type MemoryModel = (typeof MEMORY_MODELS)[number];

/** What a core is built into. */
export interface Board {
  readonly arena: Arena;
  readonly config: Config;
  readonly memoryModel: MemoryModel;
  readonly interconnect: Interconnect;
  readonly queue: CoreQueue;
  /** The clock of the core whose turn it is, or last was. */
  readonly now: number;
  /** Nanoseconds since the run began, at a given cycle. */
  timeAt(cycle: number): number;
}

export class Core {
  readonly hart: Hart;
  /** Where its hart is in the arena. The rest of its state is at fixed distances from there. */
  readonly offset: number;
  readonly clock: CoreClock;
  readonly ic: IcRegister;
  /** Instructions retired, in element 0. */
  readonly retired: Float64Array;
  /** In element 0, the IC of the next access that must not take the shortcut of the line table. */
  readonly attention: Float64Array;
  readonly l1i: LruCache;
  readonly l1d: L1Cache;
  readonly cache: CacheController;
  readonly memory: LoadStoreUnit;
  /** `memory` again, under total store order. */
  readonly buffering: BufferingUnit | undefined = undefined;

  /** The parts that a mode adds. */
  iFifo: IFifo | undefined = undefined;
  commitFifo: CommitFifo | undefined = undefined;
  recorder: Recorder | undefined = undefined;
  replayer: Replayer | undefined = undefined;
  flight: FlightRecorder | undefined = undefined;
  /** Unless the run is strict, it executes the instructions that have a check: it sends operands, or checks them. */
  checker: { execute(op: Decoded, check: number): void } | undefined = undefined;
  /** Pushes or checks the target of the jump or branch that is retiring. */
  onTransfer: ((op: Decoded) => void) | undefined = undefined;
  afterTransfer: ((op: Decoded) => void) | undefined = undefined;
  onTrap: ((trap: Trap) => void) | undefined = undefined;
  onRetire: ((op: Decoded) => void) | undefined = undefined;
  /** For tools under the interpreter. Each may spend time, stop the core for this turn, or move its program counter. */
  readonly beforeBlock: (() => void)[] = [];

  readonly turn: Float64Array;
  readonly status: Int32Array;
  /** In element 0, how often it has missed the instruction cache. */
  readonly fetchMisses: Float64Array;
  trap: Trap | undefined = undefined;
  /** How often it has stopped for the kernel, which may change its registers. */
  traps = 0;
  readonly isLeader: boolean;

  constructor(
    readonly board: Board,
    readonly replica: Replica,
    /** Its pair's number. */
    readonly index: number,
    /** Its place in the queue. */
    private readonly place: number,
  ) {
    const { arena, config } = board;
    this.isLeader = replica.role === 'leader';
    this.offset = arena.reserve(HART.sizeBytes);
    this.clock = new CoreClock(arena);
    this.ic = new IcRegister(arena);
    this.retired = arena.allocate(Float64Array, 1);
    this.attention = arena.allocate(Float64Array, 1).fill(Infinity);
    this.turn = arena.allocate(Float64Array, Object.keys(TURN).length).fill(Infinity);
    this.status = arena.allocate(Int32Array, Object.keys(STATUS).length);
    this.status[STATUS.sleep] = PARKED;
    this.fetchMisses = arena.allocate(Float64Array, 1);
    this.l1i = new LruCache(arena, config.l1i, config.lineBytes);
    this.l1d = new L1Cache(arena, config.l1d, config.lineBytes);
    replica.caches.push(this.l1d);
    this.cache = new CacheController(this);
    if (board.memoryModel === 'tso')
      this.buffering = new BufferingUnit(this, new StoreBuffer(arena, config.storeBuffer.entries));
    this.memory = this.buffering ?? new LoadStoreUnit(this);
    this.hart = this.memory.hart;
  }

  get sleep(): Sleep {
    return this.status[STATUS.sleep] as Sleep;
  }

  get stopped(): boolean {
    return this.status[STATUS.stopped] !== 0;
  }

  set stopped(stopped: boolean) {
    this.status[STATUS.stopped] = stopped ? 1 : 0;
  }

  get running(): boolean {
    return this.sleep === AWAKE;
  }

  get cycles(): number {
    return Math.ceil(this.clock.now / this.board.config.issueWidth);
  }

  /** Whether its turn allows another block. */
  get mayFetch(): boolean {
    return (
      !this.stopped &&
      this.clock.now <= this.turn[TURN.deadline] &&
      this.retired[0] < this.turn[TURN.fetchLimit]
    );
  }

  /** Does what falls between two blocks, and says whether to start the next. A follower commits even when it may not. */
  reachBlock(): boolean {
    if (this.stopped || this.buffering?.commitDue() === false) return false;
    for (let hook = 0; hook < this.beforeBlock.length && this.mayFetch; hook++) this.beforeBlock[hook]();
    return this.mayFetch;
  }

  /** Brings a line of code into the instruction cache. */
  fetchLine(line: number): void {
    if (this.l1i.access(line, false)) return;
    const { interconnect, config } = this.board;
    this.fetchMisses[0]++;
    this.keepInStep(this.retired[0] + 1);
    this.clock.wait(config.l1i.missLatencyCycles * config.issueWidth, WAIT.cache);
    interconnect.arbitrate(this.clock);
    interconnect.supply(line, this.clock);
    this.noteTime(this.retired[0] + 1);
  }

  /** Waits until the other core of the pair allows instruction number `count`, from 1. */
  keepInStep(count: number): void {
    const { iFifo } = this;
    if (iFifo === undefined) return;
    if (this.isLeader) this.clock.waitUntil(iFifo.popped.take(count - iFifo.entries), WAIT.iFifoFull);
    else this.clock.waitUntil(iFifo.pushed.take(count), WAIT.iFifoEmpty);
  }

  /** Tells the other core of the pair that instruction number `count` took until now. */
  noteTime(count: number): void {
    const { iFifo } = this;
    if (iFifo !== undefined) (this.isLeader ? iFifo.pushed : iFifo.popped).note(count, this.clock.now);
  }

  raise(trap: Trap): void {
    this.memory.datapath?.settle();
    this.trap = trap;
    this.traps++;
    this.status[STATUS.kernelBound] = 1;
    this.suspend(PARKED);
    this.onTrap?.(trap);
  }

  /** Ends the turn, and takes the core out of the queue. */
  suspend(reason: Sleep): void {
    this.stopped = true;
    this.status[STATUS.sleep] = reason;
    this.enqueue();
  }

  /** Wakes the core if it sleeps for this reason. */
  resume(reason: Sleep): void {
    if (this.sleep !== reason) return;
    this.status[STATUS.sleep] = AWAKE;
    this.enqueue();
  }

  resumeReplay(): void {
    this.resume(ON_REPLAY);
  }

  /** Brings the queue up to date with the clock. */
  enqueue(): void {
    this.board.queue.readyAt[this.place] = this.sleep === AWAKE ? this.clock.now : Infinity;
  }
}
