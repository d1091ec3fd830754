/**
 * Logs what the kernel does to registers, so that their metadata follows them into a signal's frame and
 * back, and from a thread to its child.
 */
import type { Decoded } from '../../../isa/instruction.js';
import { F_NAMES, X_NAMES } from '../../../isa/registers.js';
import type { Machine } from '../../../machine/machine.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import { ADDRESS_LIMIT } from '../../../memory/page-table.js';
import { REGISTERS_OFFSET } from '../../../os/signals/signal-frame.js';
import type { Capture } from './capture.js';
import { standIn } from './stand-in.js';

const REGISTER_BYTES = 8;
/** A frame has x0 to x31, then f0 to f31. The place of x0 holds the program counter. */
const SLOTS = Array.from({ length: 63 }, (_, index) => index + 1);
const accesses = (name: string): Decoded[] => [
  ...X_NAMES.map((register) => standIn(`${name} ${register}, 0(sp)`)),
  ...F_NAMES.map((register) => standIn(`f${name} ${register}, 0(sp)`)),
];
const clearing = (...registers: string[]): Decoded[] =>
  registers.map((register) => standIn(`addi ${register}, zero, 0`));

export function followRegisterTransfers<Detail>(machine: Machine, capture: Capture<Detail>): Probe {
  const { replicas, scheduler } = machine.kernel.process;
  const [saves, restores] = [accesses('sd'), accesses('ld')];
  const [setForHandler, setForChild] = [clearing('ra', 'sp', 'a0', 'a1', 'a2'), clearing('sp', 'tp')];
  const move = (opOf: (slot: number) => Decoded, address: number, thread?: number): void => {
    for (const slot of SLOTS) {
      const event = capture.log(replicas.pair, 'transfer', opOf(slot), thread);
      const direction = event.op?.instruction.unit === 'load' ? 'read' : 'write';
      capture.perform(event, address + REGISTER_BYTES * slot, REGISTER_BYTES, direction);
    }
  };

  const { signalDelivered, signalReturned } = machine.hooks.kernel;
  signalDelivered.add((_thread, _cpu, frame) => {
    move((slot) => saves[slot], frame + REGISTERS_OFFSET);
    for (const op of setForHandler) capture.log(replicas.pair, 'transfer', op);
  });
  signalReturned.add((frame) => move((slot) => restores[slot], frame + REGISTERS_OFFSET));

  return {
    threadCreated({ core, thread }) {
      if (!scheduler.threadOn(core)) return;
      // They go through a place that no guest can address, which also orders the child after its parent.
      const address = ADDRESS_LIMIT + thread * saves.length * REGISTER_BYTES;
      move((slot) => saves[slot], address);
      move((slot) => restores[slot], address, thread);
      move(() => saves[0], address, thread);
      for (const op of setForChild) capture.log(core, 'transfer', op, thread);
    },
  };
}
