/**
 * Streams the leaders' events to a tool's monitors, and stalls a core whose log is full. A stalled core
 * still drains its store buffer, so whatever a monitor waits for always comes.
 */
import type { Decoded } from '../../isa/instruction.js';
import { A0 } from '../../isa/registers.js';
import type { Core } from '../../machine/core.js';
import type { Machine } from '../../machine/machine.js';
import type { DataEvent, KernelAccessEvent, Probe, RetireEvent } from '../../machine/probe.js';
import { maxBlockInstructions } from '../../machine/replica.js';
import { instructionAt } from '../../memory/code-cache.js';
import { NO_LINE } from '../../memory/l1-cache.js';
import { Guest } from '../guest/guest.js';
import { destinationOf } from '../shadow/operands.js';
import { byInstruction } from './by-instruction.js';
import type { Event, EventKind } from './event.js';
import type { Framework } from './framework.js';
import type { Lifeguard } from './lifeguard.js';
import type { Monitor } from './monitor.js';

/** How soon a core looks again at a log whose monitor waits for a store to commit. */
const RETRY_CYCLES = 8;

const resultOf = byInstruction((op) => (op.instruction.name === 'ecall' ? A0 : destinationOf(op)));

export type Direction = 'read' | 'write' | 'update';

export class Capture<Detail = unknown> {
  stalledCycles = 0;
  /** Describes each of the kernel's accesses to the lifeguard. */
  onKernelAccess: ((event: Event<Detail>, access: KernelAccessEvent) => void) | undefined = undefined;
  /** A core has stopped at an `ecall`, which has yet to retire. */
  onSystemCall: ((core: Core) => void) | undefined = undefined;
  private readonly guest: Guest;
  private readonly leaders: readonly Core[];
  /** By core, the event of the instruction that has made its access and is about to retire. */
  private readonly open: (Event | undefined)[];

  constructor(
    private readonly machine: Machine,
    readonly framework: Framework,
    private readonly lifeguard: Lifeguard,
  ) {
    this.guest = Guest.of(machine);
    this.leaders = machine.chip.cpus.map(({ leader }) => leader);
    this.open = this.leaders.map(() => undefined);
    for (const core of this.leaders) {
      this.boundLog(core);
      this.followTraps(core);
    }
    this.followMappings();
  }

  get probe(): Probe {
    const { framework } = this;
    return {
      loadPerformed: (access) => {
        if (access.replica === 'leader') framework.load(this.accessOf(access), access.forwardedBytes);
      },
      storeRetired: (access) => {
        if (access.replica === 'leader') framework.buffer(this.accessOf(access));
      },
      storeCommitted: ({ replica, thread, cycle }) => {
        if (replica === 'leader') framework.commit(framework.monitorOf(thread), cycle);
      },
      retire: (retired) => {
        if (retired.replica === 'leader') this.retire(retired);
      },
      kernelAccess: (access) => {
        if (access.replica !== 'leader') return;
        const event = this.log(access.core, 'kernel');
        this.onKernelAccess?.(event, access);
        this.perform(event, access.address, access.sizeBytes, access.isWrite ? 'write' : 'read');
      },
      threadExited: ({ thread }) => framework.threadEnded(thread),
    };
  }

  /** Adds an event to the log of a core's thread. Monitors may run first, so the one before must be complete. */
  log(core: number, kind: EventKind, op?: Decoded, thread = this.threadOn(core)): Event<Detail> {
    const monitor = this.framework.monitorOf(thread);
    if (!monitor.hasRoom(1)) this.framework.advance(monitor);
    const { cycles, hart } = this.leaders[core];
    const event = monitor.append(kind, cycles) as Event<Detail>;
    event.core = core;
    event.op = op;
    event.pc = hart.pc;
    event.caller = this.guest.stackOf(thread).callerOf(hart.pc);
    if (op && kind !== 'fault') event.destination = resultOf(op);
    return event;
  }

  /** Gives such an event an access, within one block or of at most 8 bytes. */
  perform(event: Event, address: number, sizeBytes: number, direction: Direction): void {
    event.address = address;
    event.sizeBytes = sizeBytes;
    event.reads = direction !== 'write';
    if (direction === 'read') this.framework.load(event, 0);
    else this.framework.buffer(event);
  }

  /** Logs a tool's event for each block of a range that may have metadata. */
  update(core: number, start: number, end: number, describe: (event: Event<Detail>) => void): void {
    const { records } = this.framework;
    for (const store of this.framework.monitorOf(this.threadOn(core)).buffered) records.expect(store);
    records.eachTouched(start, end, (address, sizeBytes) => {
      const event = this.log(core, 'tool');
      describe(event);
      this.perform(event, address, sizeBytes, 'update');
    });
  }

  /** Handles every event. The stores of a run that was cut short commit now. */
  finish(): void {
    this.framework.monitors.forEach((monitor) => {
      while (monitor.buffered.length > 0) this.framework.commit(monitor, monitor.clock);
    });
    this.framework.advanceAll();
  }

  threadOn(core: number): number {
    return this.machine.kernel.process.scheduler.threadOn(core)?.index ?? 0;
  }

  private accessOf({ core, thread, cycle, address, sizeBytes }: DataEvent): Event {
    const event = (this.open[core] ??= this.framework.monitorOf(thread).append('instruction', cycle));
    event.address = address;
    event.sizeBytes = sizeBytes;
    return event;
  }

  private retire({ core, thread, cycle, pc, op }: RetireEvent): void {
    const monitor = this.framework.monitorOf(thread);
    const event = this.open[core] ?? monitor.append('instruction', cycle);
    const stack = this.guest.stackOf(thread);
    this.open[core] = undefined;
    event.core = core;
    event.op = op;
    event.pc = pc;
    event.caller = stack.callerOf(pc);
    event.destination = resultOf(op);
    this.lifeguard.capture?.(event, this.leaders[core], stack);
    // Findings should not lie in the log of a thread that sleeps.
    if (op.instruction.unit === 'system') this.framework.advance(monitor);
  }

  private boundLog(core: Core): void {
    const { config } = this.machine.chip;
    const room = maxBlockInstructions(config);
    const stall = (cycles: number): void => {
      this.stalledCycles += cycles;
      core.clock.cell[0] += cycles * config.issueWidth;
    };
    const hasRoom = (monitor: Monitor): boolean =>
      monitor.hasRoom(room) || (this.framework.advance(monitor), monitor.hasRoom(room));
    core.beforeBlock.push(() => {
      const monitor = this.framework.monitorOf(this.threadOn(core.index));
      if (hasRoom(monitor)) return stall(Math.max(Math.ceil(monitor.roomSince(room)) - core.cycles, 0));
      stall(RETRY_CYCLES);
      core.stopped = true;
      // A reservation may be holding up the very store that the monitor waits for.
      core.l1d.reservedLine = NO_LINE;
    });
  }

  private followTraps(core: Core): void {
    const raise = core.raise.bind(core);
    core.raise = (trap) => {
      raise(trap);
      if (trap.kind === 'ecall') return this.onSystemCall?.(core);
      const op =
        'access' in trap && trap.access !== 'fetch'
          ? instructionAt(core.replica.space, core.hart.pc)
          : undefined;
      if (!op) return;
      const event = this.log(core.index, 'fault', op);
      this.lifeguard.capture?.(event, core, this.guest.stackOf(event.thread));
    };
  }

  /** Mappings change only once every store has committed, so the monitors can all catch up first. */
  private followMappings(): void {
    const { framework } = this;
    const [space] = this.machine.chip.spaces;
    const [discard, move] = [space.discard.bind(space), space.move.bind(space)];
    space.discard = (start, end) => {
      framework.advanceAll();
      framework.records.discard(start, end);
      framework.metadata.discard(start, end);
      this.lifeguard.discarded?.(start, end);
      discard(start, end);
    };
    space.move = (start, end, destination) => {
      framework.advanceAll();
      move(start, end, destination);
      framework.records.move(start, end, destination);
      framework.metadata.move(start, end, destination);
      this.lifeguard.discarded?.(start, end);
    };
  }
}
