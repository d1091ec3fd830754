/**
 * The multicore of thesis Figure 4.1, assembled for a mode, and the loop that gives its cores
 * turns. The core furthest behind always goes next, and host order is the memory order.
 */
import { Arena } from '../common/arena.js';
import { WAIT } from '../common/core-clock.js';
import { CommitFifo } from '../fifo/commit-fifo.js';
import { MFifo } from '../fifo/m-fifo.js';
import { Counterparts } from '../follower/counterparts.js';
import { HeapBlocks, TABLE_BYTES } from '../follower/heap-blocks.js';
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { Replayer } from '../follower/replayer.js';
import type { ChunkSignatures } from '../leader/chunk-signatures.js';
import { Recorder } from '../leader/recorder.js';
import { NO_SKEW, type AddressSpace } from '../memory/address-space.js';
import { FREE_MESSAGES, Interconnect } from '../memory/interconnect.js';
import type { Cpu, Hardware } from '../os/hardware.js';
import type { Config } from './config.js';
import { CoreQueue, NO_CORE } from './core-queue.js';
import { Core, ON_M_FIFO, TURN, type Board, type MemoryModel } from './core.js';
import { Pair } from './pair.js';
import { Replica, type Role } from './replica.js';

export const MODES = ['drem', 'unordered', 'redundant', 'single'] as const;
export type Mode = (typeof MODES)[number];

/** A core that runs alone still ends its turn this often, so that the host stays responsive. */
export const LONGEST_TURN_CYCLES = 50_000;

/** Every engine leaves the machine in the same state. */
export interface Engine {
  /** Runs a core to the end of its turn. */
  run(core: Core): void;
  /** May give up to `turns` whole turns to cores whose clocks are before `interruptAt`, as `Chip.run` would. */
  runTurns(turns: number, interruptAt: number): void;
}

export interface ChipOptions {
  readonly engine: Engine;
  readonly config: Config;
  readonly mode: Mode;
  readonly memoryModel?: MemoryModel;
  readonly pairs: number;
  readonly seed: number;
  readonly offsets: OffsetRegisters;
  /** Any difference between the replicas is an alarm. */
  readonly strict: boolean;
  /** Each heap block has an offset of its own in the follower. */
  readonly hasBlocks?: boolean;
}

/** An upper bound. The host commits only what is touched. */
function arenaBytes({ config, pairs, hasBlocks }: ChipOptions, replicas: number): number {
  const { l1d, l1i, l2, iFifo, bloom, limits } = config;
  const perCore = 2 ** 17 + 2 * l1d.sizeBytes + l1i.sizeBytes / 4;
  const perReplica = limits.memoryBytes + pairs * perCore + 2 ** 24;
  const perPair = 2 ** 14 + iFifo.entries * 512;
  return (
    replicas * perReplica +
    pairs * perPair +
    l2.sizeBytes / 4 +
    4 * bloom.bits +
    (hasBlocks ? TABLE_BYTES : 0)
  );
}

export class Chip implements Board, Hardware {
  readonly arena: Arena;
  readonly config: Config;
  readonly memoryModel: MemoryModel;
  readonly interconnect: Interconnect;
  readonly queue: CoreQueue;
  readonly replicas: readonly Replica[];
  readonly spaces: readonly AddressSpace[];
  /** The leaders, then the followers. */
  readonly cores: readonly Core[];
  readonly cpus: readonly Pair[];
  /** Absent with one replica, and in a strict run. */
  readonly counterparts: Counterparts | undefined = undefined;
  readonly mFifos: readonly MFifo[] = [];
  readonly recorder: Recorder | undefined = undefined;
  readonly replayer: Replayer | undefined = undefined;
  /** The leaders' signatures while CoreRacer records. Generated code keeps them up. */
  signatures: ChunkSignatures | undefined = undefined;
  beforeCatchUp: (() => void) | undefined = undefined;
  afterCatchUp: (() => void) | undefined = undefined;
  engine: Engine;
  timeAt: (cycle: number) => number;
  /** In element 0, how many more instructions the leaders may retire. */
  readonly leaderAllowance: Float64Array;
  /** The most that a core may run ahead of the next in line. */
  readonly lookaheadTicks: number;

  constructor(options: ChipOptions) {
    const { config, mode, pairs, seed, offsets, strict, hasBlocks = false } = options;
    const roles: Role[] = mode === 'single' ? ['leader'] : ['leader', 'follower'];
    const indices = Array.from({ length: pairs }, (_, index) => index);
    this.config = config;
    this.engine = options.engine;
    this.memoryModel = options.memoryModel ?? 'sc';
    this.timeAt = (cycle) => Math.floor(cycle / config.frequencyGHz);
    this.lookaheadTicks = (config.quantumCycles - 1) * config.issueWidth;
    this.arena = new Arena(arenaBytes(options, roles.length));
    this.interconnect = new Interconnect(this.arena, config);
    this.queue = new CoreQueue(this.arena, roles.length * pairs);
    this.replicas = roles.map(
      (role) =>
        new Replica(
          role,
          this.arena,
          this.interconnect,
          config,
          pairs,
          seed,
          role === 'follower' ? offsets.followerSkew : NO_SKEW,
          hasBlocks,
        ),
    );
    this.spaces = this.replicas.map(({ space }) => space);
    this.cores = this.replicas.flatMap((replica, rank) =>
      indices.map((index) => new Core(this, replica, index, rank * pairs + index)),
    );
    this.leaderAllowance = this.arena.allocate(Float64Array, 1).fill(Infinity);
    const [leaders, followers] = [this.cores.slice(0, pairs), this.cores.slice(pairs)];
    if (!strict && mode !== 'single')
      this.counterparts = new Counterparts(
        offsets,
        (address) => this.spaces[0].mappingAt(address) !== undefined,
        hasBlocks ? new HeapBlocks(this.arena, pairs) : undefined,
      );
    const runAFollower = (): void => this.makeWay();
    this.cpus = indices.map(
      (index) => new Pair(index, leaders[index], followers[index], offsets, this.counterparts, runAFollower),
    );
    if (mode === 'single' || mode === 'unordered') return;

    const bus = mode === 'drem' ? this.interconnect : FREE_MESSAGES;
    this.mFifos = indices.map(() => new MFifo(config.mFifo.entries));
    this.recorder = new Recorder(
      this.arena,
      leaders,
      this.mFifos,
      this.replicas[0].coherence,
      bus,
      config.bloom,
    );
    this.replayer = new Replayer(this.arena, followers, this.mFifos, bus);
    for (const index of indices) {
      const fifo = this.mFifos[index];
      leaders[index].recorder = this.recorder;
      followers[index].replayer = this.replayer;
      if (this.memoryModel === 'tso')
        leaders[index].commitFifo = followers[index].commitFifo = new CommitFifo(this.arena);
      // A leader can be waiting only for a FIFO that lacked room for one access's entries.
      fifo.onRoom = () => fifo.room < pairs + 1 && this.resumeRecording(leaders, mode === 'drem');
    }
  }

  /** The core whose turn it is, or last was. */
  get current(): Core {
    return this.cores[this.queue.current[0]];
  }

  get now(): number {
    return this.current.clock.now;
  }

  /** The core that is furthest behind, if any can run. */
  next(): Core | undefined {
    const index = this.queue.next(0);
    return index === NO_CORE ? undefined : this.cores[index];
  }

  /** Gives a turn to the core that `next` chose. It does not run far past `interruptAt`, in ticks. */
  run(core: Core, interruptAt: number): void {
    const { clock, replica, turn } = core;
    const longest = clock.now + LONGEST_TURN_CYCLES * this.config.issueWidth;
    turn[TURN.horizon] = Math.min(this.queue.runnerUp[0], interruptAt, longest);
    // A core runs ahead of the others by no more than it has gone without contending for a line.
    const lookahead =
      Math.max(0, Math.min(this.lookaheadTicks, clock.now - replica.lastShared[core.index])) >> 1;
    turn[TURN.deadline] = turn[TURN.horizon] + lookahead + replica.random.below(lookahead + 1);
    this.cpus[core.index].beginTurn(core, this.leaderAllowance[0]);
    this.engine.run(core);
    this.endTurn(core);
  }

  endTurn(core: Core): void {
    if (core.isLeader) this.leaderAllowance[0] -= core.retired[0] - core.turn[TURN.start];
    this.cpus[core.index].endTurn(core);
  }

  /** Runs the followers until they have checked all that their leaders did, and commits every buffered store. */
  catchUp(): void {
    this.beforeCatchUp?.();
    while (this.runAFollower());
    for (const pair of this.cpus) {
      pair.leader.memory.datapath?.fence();
      pair.drainStores();
    }
    this.afterCatchUp?.();
  }

  rendezvous(cpu: Cpu): void {
    this.catchUp();
    if (this.recorder?.rendezvous(cpu.index, 'mapping') === false)
      throw new Error('An M-FIFO is full of stale entries');
  }

  /**
   * A follower never waits for what its leader has yet to do, so followers alone can always drain
   * the FIFOs. That is what lets a system call happen in one step, with no leader running meanwhile.
   */
  private runAFollower(): boolean {
    const index = this.queue.next(this.cpus.length);
    if (index !== NO_CORE) this.run(this.cores[index], Infinity);
    return index !== NO_CORE;
  }

  private makeWay(): void {
    if (!this.runAFollower())
      throw new Error('Replay is stuck: the kernel waits for followers that cannot run');
  }

  private resumeRecording(leaders: readonly Core[], takesTime: boolean): void {
    for (const leader of leaders) {
      if (leader.sleep !== ON_M_FIFO) continue;
      if (takesTime) leader.clock.waitUntil(this.now, WAIT.mFifoFull);
      leader.resume(ON_M_FIFO);
    }
  }
}
