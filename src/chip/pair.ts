/**
 * A leader core and, unless the mode is `single`, its follower. The pair keeps the two within an
 * I-FIFO of each other, and enters the kernel only when both have stopped at the same instruction.
 */
import { WAIT } from '../common/core-clock.js';
import { IFifo } from '../fifo/i-fifo.js';
import { CounterpartCheck } from '../follower/counterpart-check.js';
import type { Counterparts } from '../follower/counterparts.js';
import { DivergenceCheck } from '../follower/divergence-check.js';
import type { OffsetRegisters } from '../follower/offset-registers.js';
import { decode } from '../isa/decoder.js';
import type { Hart } from '../isa/hart.js';
import { FlightRecorder } from '../leader/flight-recorder.js';
import { OperandSender } from '../leader/operand-sender.js';
import { NO_LINE } from '../memory/l1-cache.js';
import { SavedHart, type Cpu, type Trap } from '../os/hardware.js';
import { ON_I_FIFO, PARKED, STATUS, TURN, type Core } from './core.js';
import { maxBlockInstructions } from './replica.js';

const INTERRUPT: Trap = { kind: 'interrupt' };
export const ECALL_WORD = 0x73;

export class Pair implements Cpu {
  readonly cores: readonly Core[];
  readonly harts: readonly Hart[];
  /** `kernel` begins when the pair is ready to enter it; its leader's place in the queue then stands for that. */
  state: 'idle' | 'user' | 'kernel' = 'idle';
  onKernelAccess: ((core: Core, address: number, bytes: Uint8Array, isWrite: boolean) => void) | undefined =
    undefined;
  /** Hears of each of the kernel's copies as a whole, or of as much as was moved before the run ended. */
  onCopy: Cpu['copy'] | undefined = undefined;
  onLeaveKernel: ((pair: Pair, hasThread: boolean) => void) | undefined = undefined;
  private readonly check: DivergenceCheck | undefined = undefined;
  /** A leader starts a block only with room for the longest. */
  private readonly blockInstructions: number;
  private readonly ticksPerCycle: number;

  constructor(
    readonly index: number,
    readonly leader: Core,
    readonly follower: Core | undefined,
    offsets: OffsetRegisters,
    counterparts: Counterparts | undefined,
    /** Gives some follower a turn, so that an access by the kernel can go ahead. */
    private readonly runAFollower: () => void,
  ) {
    const { arena, config } = leader.board;
    this.cores = follower ? [leader, follower] : [leader];
    this.harts = this.cores.map((core) => core.hart);
    this.blockInstructions = maxBlockInstructions(config);
    this.ticksPerCycle = config.issueWidth;
    if (!follower) return;

    const iFifo = new IFifo(arena, config.iFifo.entries, leader.retired, follower.retired);
    const check = (this.check = new DivergenceCheck(index, iFifo, offsets));
    leader.iFifo = follower.iFifo = iFifo;
    leader.flight = new FlightRecorder(arena, leader.hart, leader.retired, iFifo.entries);
    leader.onTransfer = () => iFifo.push(leader.hart.nextPc);
    follower.onTransfer = (op) => check.transfer(op, follower.hart.nextPc);
    if (!counterparts) return;
    leader.checker = new OperandSender(leader.hart, iFifo);
    follower.checker = new CounterpartCheck(arena, index, follower.hart, iFifo, counterparts);
  }

  get cycles(): number {
    return this.leader.cycles;
  }

  /** Sets how many instructions a core may retire in the turn that it is about to take. */
  beginTurn(core: Core, leaderAllowance: number): void {
    const { leader, follower } = this;
    const { turn, retired } = core;
    core.stopped = false;
    core.keepInStep(retired[0] + 1);
    turn[TURN.start] = retired[0];
    // Where the leader trapped, the follower must try that instruction too.
    const limit =
      core === follower ? leader.retired[0] + (this.leaderFaulted ? 1 : 0) : retired[0] + leaderAllowance;
    turn[TURN.retireLimit] = turn[TURN.fetchLimit] = limit;
    if (core === follower || leader.iFifo === undefined) return;
    const lastStart = retired[0] + leader.iFifo.room - this.blockInstructions;
    turn[TURN.fetchLimit] = Math.min(limit, lastStart + 1);
    leader.flight?.checkpointIfDue();
  }

  endTurn(core: Core): void {
    core.keepInStep(core.retired[0]);
    // A turn spent waiting must not redate an earlier instruction: the other core might never get past it.
    if (core.retired[0] > core.turn[TURN.start]) core.noteTime(core.retired[0]);
    core.enqueue();
    this.settle();
  }

  interrupt(): void {
    if (this.state !== 'user' || this.leader.trap) return;
    this.leader.raise(INTERRUPT);
    this.settle();
  }

  wake(cycle: number): void {
    if (this.state !== 'idle') return;
    const time = Math.max(cycle * this.ticksPerCycle, this.leader.board.now);
    for (const { clock } of this.cores) clock.waitUntil(time, WAIT.idle);
    this.state = 'kernel';
    this.leader.status[STATUS.kernelBound] = 1;
    this.leader.resume(PARKED);
  }

  /** Hands the pair to the kernel, with what stopped it. */
  takeTrap(): Trap | undefined {
    const { trap } = this.leader;
    this.drainStores();
    for (const core of this.cores) {
      core.trap = undefined;
      core.l1d.reservedLine = NO_LINE;
      if (trap?.kind !== 'ecall') continue;
      core.retired[0]++;
      core.onRetire?.(decode(ECALL_WORD, core.hart.pc));
    }
    return trap;
  }

  /** Commits every buffered store, in both cores. The follower must have caught up with its leader. */
  drainStores(): void {
    if (this.leader.buffering === undefined) return;
    while (this.cores.some(({ buffering }) => buffering?.buffer.size)) {
      for (const { buffering } of this.cores)
        if (buffering?.buffer.size) while (!buffering.commit(true)) this.runAFollower();
    }
    for (const core of this.cores) {
      core.buffering?.awaitPosted();
      core.enqueue();
    }
  }

  leaveKernel(hasThread: boolean): void {
    const { leader, follower } = this;
    this.onLeaveKernel?.(this, hasThread);
    this.state = hasThread ? 'user' : 'idle';
    if (!hasThread) return leader.suspend(PARKED);
    leader.status[STATUS.kernelBound] = 0;
    leader.flight?.checkpoint();
    leader.noteTime(leader.retired[0]);
    leader.enqueue();
    follower?.suspend(ON_I_FIFO);
  }

  save(): SavedHart[] {
    return this.harts.map(({ state }) => new SavedHart(state));
  }

  load(saved: readonly SavedHart[]): void {
    this.leader.flight?.forget();
    this.harts.forEach(({ state }, replica) => state.set(saved[replica].state));
  }

  spend(cycles: number): void {
    for (const { clock } of this.cores) clock.wait(cycles * this.ticksPerCycle, WAIT.kernel);
  }

  copy(direction: 'in' | 'out', addresses: readonly number[], buffers: readonly Uint8Array[]): void {
    const moved = buffers.map(() => 0);
    try {
      this.copyLines(direction === 'out', addresses, buffers, moved);
    } finally {
      this.onCopy?.(
        direction,
        addresses,
        buffers.map((buffer, replica) => buffer.subarray(0, moved[replica])),
      );
    }
  }

  /** One access for each of the leader's lines. The follower makes the same ones, wherever its own lines fall. */
  private copyLines(
    isWrite: boolean,
    addresses: readonly number[],
    buffers: readonly Uint8Array[],
    moved: number[],
  ): void {
    const { lineBytes, l1d } = this.leader.board.config;
    for (let done = 0; done < buffers[0].length;) {
      const size = Math.min(buffers[0].length - done, lineBytes - ((addresses[0] + done) % lineBytes));
      for (let replica = 0; replica < this.cores.length; replica++) {
        const core = this.cores[replica];
        const address = addresses[replica] + done;
        core.clock.waitUntil(this.leader.clock.now, WAIT.syscallWait);
        while (!core.memory.copy(address, buffers[replica], done, size, isWrite)) this.runAFollower();
        moved[replica] += size;
        core.clock.wait(Math.ceil(size / 8) * l1d.hitLatencyCycles * this.ticksPerCycle, WAIT.kernel);
        this.onKernelAccess?.(core, address, buffers[replica].subarray(done, done + size), isWrite);
      }
      done += size;
    }
    // What was read cannot be used until it has been compared.
    if (!isWrite) this.alignClocks();
  }

  private get leaderFaulted(): boolean {
    return this.leader.trap !== undefined && this.leader.trap !== INTERRUPT;
  }

  /** Decides which of the two can go on, now that one has moved. */
  private settle(): void {
    const { leader, follower } = this;
    if (follower === undefined || leader.iFifo === undefined) {
      if (leader.trap) this.approachKernel();
      return;
    }
    const lead = leader.iFifo.size;
    if (follower.trap || lead < 0) return this.compareStops(follower, lead);

    const owesCommit = follower.commitFifo !== undefined && follower.buffering?.isDue === true;
    if (lead > 0 || this.leaderFaulted || owesCommit) follower.resume(ON_I_FIFO);
    else if (leader.trap) return this.approachKernel();
    else follower.suspend(ON_I_FIFO);

    if (leader.iFifo.room >= this.blockInstructions) leader.resume(ON_I_FIFO);
    else if (leader.running) leader.suspend(ON_I_FIFO);
  }

  private compareStops(follower: Core, lead: number): void {
    const { leader } = this;
    this.check?.stops(
      { pc: leader.hart.exactPc, trap: lead > 0 ? undefined : leader.trap },
      { pc: follower.hart.exactPc, trap: follower.trap },
    );
    this.approachKernel();
  }

  private approachKernel(): void {
    this.alignClocks();
    this.state = 'kernel';
    this.follower?.suspend(PARKED);
    this.leader.resume(PARKED);
  }

  private alignClocks(): void {
    const { leader, follower } = this;
    if (!follower) return;
    leader.clock.waitUntil(follower.clock.now, WAIT.syscallWait);
    follower.clock.waitUntil(leader.clock.now, WAIT.syscallWait);
  }
}
