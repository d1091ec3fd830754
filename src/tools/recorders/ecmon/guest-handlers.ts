/**
 * Handlers in the guest's own code, and the custom-0 instructions that control them. The decoder knows
 * none of these, so they stay illegal unless this is attached. guests/include/ecmon.h wraps them for C.
 *
 * A handler starts between two blocks, as a function of the block's address and the other core. Every
 * register is put back when it returns, and handlers never nest. All of this state follows the thread.
 */
import { WAIT } from '../../../common/core-clock.js';
import { hex } from '../../../common/text.js';
import type { Exception } from '../../../isa/hart.js';
import { OPERANDS } from '../../../isa/operands.js';
import { A0, RA, ZERO } from '../../../isa/registers.js';
import type { Core } from '../../../chip/core.js';
import type { Machine } from '../../../machine/machine.js';
import { LOOP_INSTRUCTIONS } from '../../../chip/reservation-guard.js';
import { instructionAt } from '../../../memory/code-cache.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import type { Thread } from '../../../os/thread.js';
import type { CacheEvents } from './cache-events.js';
import { EventTable, MAX_RANGES } from './event-table.js';
import { EVENT_TYPES } from './events.js';
import { Interposer } from './interposer.js';

/** The instructions have the R4 format. `funct3` is the place in this list, and `funct2` is 0. */
export const OPERATIONS = ['handler', 'start', 'end', 'trackRange', 'call', 'leave', 'lost'] as const;
export const CUSTOM_0 = 0b0001011;
const OPCODE_AND_FUNCT2 = 0x0600_007f;

/** A handler returns to this address. Nothing can be mapped there. */
const RETURN_ADDRESS = 0xec0;

export interface GuestHandlerOptions {
  readonly queueEvents: number;
  /** What entering a handler and returning from it cost. */
  readonly deliveryCycles: number;
}

interface ThreadState {
  readonly table: EventTable;
  /** The registers of the code that a handler has interrupted. */
  interrupted: Uint8Array | undefined;
  /** Events that have found the queue full since the guest last asked. */
  lost: number;
}

export class GuestHandlers {
  delivered = 0;
  lost = 0;
  /** Only threads that have executed one of the instructions are here. */
  readonly threads = new WeakMap<Thread, ThreadState>();

  constructor(
    readonly machine: Machine,
    events: CacheEvents,
    readonly options: GuestHandlerOptions,
  ) {
    const ports = machine.chip.cpus.map(({ leader }) => new HandlerPort(leader, this));
    events.listeners.push((event) => {
      const { state } = ports[event.core];
      if (!state || state.table.offer(event)) return;
      state.lost++;
      this.lost++;
    });
  }
}

class HandlerPort extends Interposer {
  /** The core's count of instructions when a reservation began to hold up a delivery. */
  private postponedAt: number | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly owner: GuestHandlers,
  ) {
    super(core, owner.machine.hooks);
    core.beforeBlock.push(() => this.deliver());
  }

  get state(): ThreadState | undefined {
    const { thread } = this;
    return thread && this.owner.threads.get(thread);
  }

  override raise(exception: Exception): void {
    if (exception !== 'illegal-instruction' || !this.execute()) super.raise(exception);
  }

  private get thread(): Thread | undefined {
    return this.owner.machine.kernel.process.scheduler.threadOn(this.core.index);
  }

  private deliver(): void {
    const { core, hart, state, owner } = this;
    if (!state) return;
    if (state.interrupted) {
      if (hart.pc !== RETURN_ADDRESS) return;
      hart.state.set(state.interrupted);
      state.interrupted = undefined;
      core.l1d.reservedLine = NO_LINE;
    }
    if (state.table.hasDelivery && this.isInSequence()) return;
    this.postponedAt = undefined;
    const delivery = state.table.take();
    if (!delivery) return;
    state.interrupted = hart.state.slice();
    core.l1d.reservedLine = NO_LINE;
    hart.setNumber(RA, RETURN_ADDRESS);
    hart.setNumber(A0, delivery.event.address);
    hart.setNumber(A0 + 1, delivery.event.other);
    hart.exactPc = BigInt(delivery.handler) & ~1n;
    core.clock.wait(owner.options.deliveryCycles * core.board.config.issueWidth, WAIT.recording);
    owner.delivered++;
  }

  /** A handler would cost an LR/SC sequence its reservation every time, so it waits for as long as one may last. */
  private isInSequence(): boolean {
    const { l1d, retired } = this.core;
    if (l1d.reservedLine === NO_LINE) return false;
    this.postponedAt ??= retired[0];
    return retired[0] - this.postponedAt < LOOP_INSTRUCTIONS;
  }

  /** Executes the current instruction if it is one of ECMon's, used rightly. */
  private execute(): boolean {
    const { hart, thread } = this;
    const { machine, threads, options } = this.owner;
    const word = instructionAt(this.core.replica.space, hart.pc)?.word ?? 0;
    if ((word & OPCODE_AND_FUNCT2) !== CUSTOM_0 || !thread) return false;
    const state = threads.get(thread) ?? {
      table: new EventTable(options.queueEvents, machine.chip.config.lineBytes),
      interrupted: undefined,
      lost: 0,
    };
    threads.set(thread, state);
    const misuse = this.perform(word, state);
    if (misuse)
      machine.kernel.process.warn(`The ECMon instruction at ${hex(hart.pc)} is illegal: ${misuse}.`);
    return misuse === undefined;
  }

  /** Returns what is wrong with the instruction, if anything is. */
  private perform(word: number, state: ThreadState): string | undefined {
    const { hart } = this;
    const { table } = state;
    const [rd, funct3] = [OPERANDS.rd.bits.extract(word), OPERANDS.rm.bits.extract(word)];
    const [code, second, third] = [OPERANDS.rs1, OPERANDS.rs2, OPERANDS.fs3].map(({ bits }) =>
      hart.address(bits.extract(word), 0),
    );
    const [operation, type] = [OPERATIONS.at(funct3), EVENT_TYPES.at(code)];
    if (!operation) return `there is no operation ${funct3}`;
    if (!type) return `there is no event ${hex(code)}`;
    switch (operation) {
      case 'handler':
        return void table.register(type, second);
      case 'start':
        return table.start(type, second !== 0) ? undefined : 'the event has no handler';
      case 'end':
        return void table.end(type);
      case 'trackRange':
        if (table.track(type, { start: second, end: third })) return undefined;
        return `the event has no handler, or already has ${MAX_RANGES} ranges`;
      case 'call':
        return void table.call();
      case 'leave':
        return void (state.interrupted = undefined);
      case 'lost':
        if (rd !== ZERO) hart.setNumber(rd, state.lost);
        return void (state.lost = 0);
    }
  }
}
