/**
 * Streams the leaders' events to a tool's monitors, and stalls a core whose log is full. A stalled core
 * still drains its store buffer, so whatever a monitor waits for always comes.
 */
import { WAIT } from '../../../common/core-clock.js';
import type { Decoded } from '../../../isa/instruction.js';
import { A0 } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import type { KernelAccessEvent, Probe } from '../../../machine/hooks/probe.js';
import { maxBlockInstructions } from '../../../chip/replica.js';
import { instructionAt } from '../../../memory/code-cache.js';
import type { DataAccess } from '../../../memory/data-access.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { destinationOf } from '../common/operands.js';
import type { CallStack } from '../guest/call-stack.js';
import { Guest } from '../guest/guest.js';
import { byInstruction } from './by-instruction.js';
import type { Event, EventKind } from './event.js';
import type { Framework } from './framework.js';
import type { Lifeguard } from './lifeguard.js';
import type { Monitor } from './monitor.js';

/** How soon a core looks again at a log whose monitor waits for a store to commit. */
const RETRY_CYCLES = 8;

const resultOf = byInstruction((op) => (op.instruction.name === 'ecall' ? A0 : destinationOf(op)));

export type Direction = 'read' | 'write' | 'update';

/** A leader, and what is known of the thread that it runs or last ran. */
interface Seat {
  readonly core: Core;
  monitor: Monitor;
  stack: CallStack;
  /** The event of the instruction that has made its access and is about to retire. */
  open: Event | undefined;
}

export class Capture<Detail = unknown> {
  stalledCycles = 0;
  /** Describes each of the kernel's accesses to the lifeguard. */
  onKernelAccess: ((event: Event<Detail>, access: KernelAccessEvent) => void) | undefined = undefined;
  /** A core has stopped at an `ecall`, which has yet to retire. */
  onSystemCall: ((core: Core) => void) | undefined = undefined;
  private readonly guest: Guest;
  private readonly seats: readonly Seat[];

  constructor(
    private readonly machine: Machine,
    readonly framework: Framework,
    private readonly lifeguard: Lifeguard,
  ) {
    this.guest = Guest.of(machine);
    const [monitor, stack] = [framework.monitorOf(0), this.guest.stackOf(0)];
    this.seats = machine.chip.cpus.map(({ leader }) => ({ core: leader, monitor, stack, open: undefined }));
    for (const seat of this.seats) {
      this.boundLog(seat);
      this.followTraps(seat.core);
      this.followInstructions(seat);
    }
    this.followMappings();
  }

  get probe(): Probe {
    const { framework } = this;
    return {
      contextSwitch: ({ core, thread }) => {
        if (thread === null) return;
        this.seats[core].monitor = framework.monitorOf(thread);
        this.seats[core].stack = this.guest.stackOf(thread);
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
  log(core: number, kind: EventKind, op?: Decoded, thread = this.seats[core].monitor.thread): Event<Detail> {
    const monitor = this.framework.monitorOf(thread);
    if (!monitor.hasRoom(1)) this.framework.advance(monitor);
    const { cycles, hart } = this.seats[core].core;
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
    for (const store of this.seats[core].monitor.buffered) records.expect(store);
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

  /** A probe's events would cost as much as the monitors do, and the followers would make them too. */
  private followInstructions(seat: Seat): void {
    const { framework, lifeguard } = this;
    const { core } = seat;
    const { clock, index } = core;
    const { accesses, retired } = this.machine.hooks.of(core);
    const { issueWidth } = this.machine.chip.config;
    const cycle = (): number => Math.ceil(clock.cell[0] / issueWidth);
    const eventOf = ({ address, sizeBytes }: DataAccess): Event => {
      const event = (seat.open ??= seat.monitor.append('instruction', cycle()));
      event.address = address;
      event.sizeBytes = sizeBytes;
      return event;
    };
    accesses.add({
      loadPerformed: (access, _, forwardedBytes) => framework.load(eventOf(access), forwardedBytes),
      storeRetired: (access) => framework.buffer(eventOf(access)),
      storeCommitted: () => framework.commit(seat.monitor, cycle()),
    });
    retired.add((op) => {
      const { monitor, stack } = seat;
      const event = seat.open ?? monitor.append('instruction', cycle());
      seat.open = undefined;
      event.core = index;
      event.op = op;
      event.pc = op.pc;
      event.caller = stack.callerOf(op.pc);
      event.destination = resultOf(op);
      lifeguard.capture?.(event, core, stack);
      // Findings should not lie in the log of a thread that sleeps.
      if (op.instruction.unit === 'system') framework.advance(monitor);
    });
  }

  private boundLog(seat: Seat): void {
    const { core } = seat;
    const { config } = this.machine.chip;
    const room = maxBlockInstructions(config);
    const stall = (cycles: number): void => {
      this.stalledCycles += cycles;
      core.clock.wait(cycles * config.issueWidth, WAIT.monitor);
    };
    const hasRoom = (monitor: Monitor): boolean =>
      monitor.hasRoom(room) || (this.framework.advance(monitor), monitor.hasRoom(room));
    core.beforeBlock.push(() => {
      const { monitor } = seat;
      if (hasRoom(monitor)) return stall(Math.max(Math.ceil(monitor.roomSince(room)) - core.cycles, 0));
      stall(RETRY_CYCLES);
      core.stopped = true;
      // A reservation may be holding up the very store that the monitor waits for.
      core.l1d.reservedLine = NO_LINE;
    });
  }

  private followTraps(core: Core): void {
    this.machine.hooks.of(core).trapped.add((trap) => {
      if (trap.kind === 'ecall') return this.onSystemCall?.(core);
      const op =
        'access' in trap && trap.access !== 'fetch'
          ? instructionAt(core.replica.space, core.hart.pc)
          : undefined;
      if (!op) return;
      const event = this.log(core.index, 'fault', op);
      this.lifeguard.capture?.(event, core, this.guest.stackOf(event.thread));
    });
  }

  /** Mappings change only once every store has committed, so the monitors can all catch up first. */
  private followMappings(): void {
    const { framework } = this;
    const [{ beforeChange, afterChange }] = this.machine.hooks.spaces;
    beforeChange.add((change) => {
      if (change.kind === 'move' || change.kind === 'discard') framework.advanceAll();
      if (change.kind !== 'discard') return;
      const { start, end } = change;
      framework.records.discard(start, end);
      framework.metadata.discard(start, end);
      this.lifeguard.discarded?.(start, end);
    });
    afterChange.add((change) => {
      if (change.kind !== 'move') return;
      const { start, end, destination } = change;
      framework.records.move(start, end, destination);
      framework.metadata.move(start, end, destination);
      this.lifeguard.discarded?.(start, end);
    });
  }
}
