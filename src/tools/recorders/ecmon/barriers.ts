/**
 * Speculation past barriers (section 3), for unmodified binaries. It takes the place of
 * `pthread_barrier_wait`. A thread that arrives early runs on in isolation, and commits once the last
 * has arrived, unless an invalidation has hit what it read. Until it commits, its checkpoint stands at
 * the function's entry, and its ticket says that it has already been counted.
 */
import { WAIT } from '../../../common/core-clock.js';
import { A0, RA } from '../../../isa/registers.js';
import { TURN } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import type { Thread } from '../../../os/thread.js';
import { WaitQueue } from '../../../os/wait.js';
import { BarrierEntries } from './barrier-entries.js';
import type { HostHandlers } from './host-handlers.js';
import { ROLLBACK_CAUSES, SpeculativeCore, type Attempt, type RollbackCause } from './speculative-core.js';

const PTHREAD_BARRIER_SERIAL_THREAD = -1;
/** An atomic add to a counter that another core wrote last. */
const ARRIVAL_CYCLES = 20;
/** Looking a block up in the read set. */
const HANDLER_CYCLES = 10;
const POLL_CYCLES = 20;

export interface BarrierOptions {
  /** How often a thread may start to speculate at one barrier. With 0 it only spins. */
  readonly attempts: number;
  /** How long a thread keeps its core before it sleeps. */
  readonly patienceCycles: number;
}

/** One use of a barrier. */
class Round {
  arrived = 0;
  /** The cycle at which the last thread arrived. */
  openedAt = Infinity;
  readonly sleepers = new WaitQueue();

  constructor(readonly parties: number) {}
}

interface Ticket {
  readonly round: Round;
  readonly arrivedAt: number;
  attemptsLeft: number;
}

export interface BarrierStatistics {
  /** Calls of `pthread_barrier_wait`, and those that were not the last of their round. */
  arrivals: number;
  earlyArrivals: number;
  commits: number;
  readonly rollbacks: Record<RollbackCause, number>;
  squashedInstructions: number;
  /** Summed over threads. `early` runs from a thread's arrival to the last thread's. */
  readonly cycles: { early: number; useful: number; squashed: number; copying: number };
}

export class Barriers {
  readonly statistics: BarrierStatistics = {
    arrivals: 0,
    earlyArrivals: 0,
    commits: 0,
    rollbacks: Object.fromEntries(ROLLBACK_CAUSES.map((cause) => [cause, 0])) as Record<
      RollbackCause,
      number
    >,
    squashedInstructions: 0,
    cycles: { early: 0, useful: 0, squashed: 0, copying: 0 },
  };
  readonly probe: Probe;
  readonly entries: BarrierEntries;
  private readonly units: readonly SpeculativeCore[];
  /** Each barrier's current round, by its address. */
  private readonly rounds = new Map<number, Round>();
  private readonly tickets = new WeakMap<Thread, Ticket>();

  /** `handlers` runs before each block too, and first, so no invalidation is pending when a thread commits. */
  constructor(
    private readonly machine: Machine,
    handlers: HostHandlers,
    private readonly options: BarrierOptions,
  ) {
    const { chip } = machine;
    const units = (this.units = chip.cpus.map((pair) => new SpeculativeCore(pair, machine.hooks)));
    const doom = ({ attempt }: SpeculativeCore, cause: RollbackCause): void =>
      void (attempt && (attempt.doom ??= cause));
    this.entries = new BarrierEntries(machine);
    this.probe = {
      syscall: ({ name }) => /^m(map|unmap|remap|protect)$/.test(name) && this.entries.forget(),
    };
    handlers.add({
      events: ['invalidationReceived'],
      cycles: HANDLER_CYCLES,
      isEnabled: (core) => units[core].attempt !== undefined,
      handle: ({ core, address }) =>
        units[core].attempt?.readSet.has(address) && doom(units[core], 'conflict'),
      overflow: ({ core }) => doom(units[core], 'overflow'),
    });
    chip.spaces[0].watch(() => units.forEach((unit) => doom(unit, 'mapping')));
    for (const unit of units) unit.core.beforeBlock.push(() => this.reachBlock(unit));
    this.guardKernel();
  }

  /** The kernel never sees speculative registers, nor a fault that stale data may have caused. */
  private guardKernel(): void {
    this.machine.hooks.kernel.gate.add((trap, cpu) => {
      const unit = this.units[cpu.index];
      if (!unit.attempt) return trap;
      this.rollBack(unit, unit.attempt, trap?.kind === 'interrupt' ? 'interrupt' : 'fault');
      return { kind: 'interrupt' };
    });
  }

  private reachBlock(unit: SpeculativeCore): void {
    if (unit.attempt) this.supervise(unit, unit.attempt);
    if (unit.attempt) return;
    const { hart } = unit.core;
    const called = this.entries.at(hart.pc);
    // The library's own function still runs, so that it checks the arguments.
    if (called === 'init' && hart.low32(A0 + 2) > 0)
      this.rounds.set(hart.address(A0, 0), new Round(hart.low32(A0 + 2)));
    if (called === 'wait') this.wait(unit);
  }

  private supervise(unit: SpeculativeCore, attempt: Attempt): void {
    const { core } = unit;
    if (attempt.doom) return this.rollBack(unit, attempt, attempt.doom);
    const ticket = this.ticketOn(unit);
    if (core.cycles >= ticket.round.openedAt) return this.commit(unit, attempt);
    // Code in writable pages is read without passing through the read set.
    if (this.entries.at(core.hart.pc) || core.replica.code.fetch(core.hart.pc)?.volatile) unit.pause();
    const isPaused = attempt.pausedAt !== undefined;
    if (this.isImpatient(unit, ticket) || (isPaused && this.isCrowded)) this.rollBack(unit, attempt, 'yield');
    else if (isPaused) this.spin(unit, ticket);
  }

  private wait(unit: SpeculativeCore): void {
    const thread = this.threadOn(unit);
    const ticket = this.tickets.get(thread) ?? this.arrive(unit, thread);
    if (!ticket) return;
    const { core } = unit;
    if (ticket.round.openedAt !== Infinity) {
      core.clock.waitUntil(ticket.round.openedAt * core.board.config.issueWidth, WAIT.idle);
      this.leave(unit);
      returnFromCall(unit, 0);
    } else if (this.isImpatient(unit, ticket) || this.isCrowded) {
      this.sleep(unit, ticket);
    } else if (ticket.attemptsLeft > 0) {
      ticket.attemptsLeft--;
      unit.begin();
      returnFromCall(unit, 0);
    } else {
      this.spin(unit, ticket);
    }
  }

  /** Counts the thread in, and gives it a ticket if it has to wait. The library serves a barrier that was never initialised. */
  private arrive(unit: SpeculativeCore, thread: Thread): Ticket | undefined {
    const { core } = unit;
    const address = core.hart.address(A0, 0);
    const round = this.rounds.get(address);
    if (!round) return undefined;
    core.memory.fence();
    if (core.stopped) return undefined;
    unit.spend(ARRIVAL_CYCLES);
    this.statistics.arrivals++;
    if (++round.arrived === round.parties) {
      round.openedAt = core.cycles;
      round.sleepers.wakeAll();
      this.rounds.set(address, new Round(round.parties));
      // Its turn ends, or it could run ahead and overwrite what the others are about to commit on.
      core.stopped = true;
      return void returnFromCall(unit, PTHREAD_BARRIER_SERIAL_THREAD);
    }
    this.statistics.earlyArrivals++;
    const ticket = { round, arrivedAt: core.cycles, attemptsLeft: this.options.attempts };
    this.tickets.set(thread, ticket);
    return ticket;
  }

  private leave(unit: SpeculativeCore): void {
    const { round, arrivedAt } = this.ticketOn(unit);
    this.statistics.cycles.early += Math.max(0, round.openedAt - arrivedAt);
    this.tickets.delete(this.threadOn(unit));
  }

  private commit(unit: SpeculativeCore, attempt: Attempt): void {
    const { cycles } = this.statistics;
    const began = unit.core.cycles;
    unit.commit(attempt);
    this.leave(unit);
    this.statistics.commits++;
    cycles.useful += (attempt.pausedAt ?? began) - attempt.startCycle;
    cycles.copying += unit.core.cycles - began;
  }

  /** Only after a conflict is another attempt likely to go better: the stale block has now been written. */
  private rollBack(unit: SpeculativeCore, attempt: Attempt, cause: RollbackCause): void {
    const { statistics } = this;
    statistics.rollbacks[cause]++;
    statistics.squashedInstructions += unit.core.retired[0] - attempt.startInstructions;
    statistics.cycles.squashed += (attempt.pausedAt ?? unit.core.cycles) - attempt.startCycle;
    unit.rollBack(attempt);
    if (cause !== 'conflict') this.ticketOn(unit).attemptsLeft = 0;
  }

  /** Nothing can change until another core has had a turn. */
  private spin({ core }: SpeculativeCore, { round }: Ticket): void {
    const { issueWidth } = core.board.config;
    const nextLook = Math.max(core.clock.now, core.turn[TURN.horizon]) + POLL_CYCLES * issueWidth;
    core.clock.waitUntil(Math.min(nextLook, round.openedAt * issueWidth), WAIT.idle);
    core.stopped = true;
  }

  /** The thread wakes at the function's entry again, after the handler of any signal that woke it. */
  private sleep(unit: SpeculativeCore, { round }: Ticket): void {
    const wait = { reason: 'the other threads to reach a barrier', on: [round.sleepers] };
    this.threadOn(unit).continuation = (wakeup) =>
      round.openedAt === Infinity && wakeup !== 'signal' ? wait : undefined;
    unit.core.raise({ kind: 'interrupt' });
  }

  private isImpatient({ core }: SpeculativeCore, { arrivedAt }: Ticket): boolean {
    return core.cycles - arrivedAt > this.options.patienceCycles;
  }

  /** Whether some thread could run, and has no core. */
  private get isCrowded(): boolean {
    const { threads } = this.machine.kernel.process;
    const cores = this.units.length;
    return threads.size > cores && [...threads.values()].filter(({ waiting }) => !waiting).length > cores;
  }

  private threadOn({ core }: SpeculativeCore): Thread {
    const thread = this.machine.kernel.process.scheduler.threadOn(core.index);
    if (!thread) throw new Error(`Core ${core.index} is at a barrier with no thread`);
    return thread;
  }

  private ticketOn(unit: SpeculativeCore): Ticket {
    const ticket = this.tickets.get(this.threadOn(unit));
    if (!ticket) throw new Error(`Core ${unit.core.index} is past a barrier that it never arrived at`);
    return ticket;
  }
}

function returnFromCall({ core: { hart } }: SpeculativeCore, result: number): void {
  hart.setSigned32(A0, result);
  hart.jumpToRegister(RA, 0);
  hart.pc = hart.nextPc;
}
