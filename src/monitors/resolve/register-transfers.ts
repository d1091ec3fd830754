/**
 * Logs what the kernel does to registers, so that their metadata follows them into a signal's frame and
 * back, and from a thread to its child.
 */
import { decode } from '../../isa/decoder.js';
import type { Decoded } from '../../isa/instruction.js';
import { A0, RA, SP, TP } from '../../isa/registers.js';
import type { Machine } from '../../machine/machine.js';
import type { Probe } from '../../machine/probe.js';
import { ADDRESS_LIMIT } from '../../memory/page-table.js';
import { CONTEXT_OFFSET, savedContext, signalFrame } from '../../os/signals/signal-frame.js';
import type { Capture } from './capture.js';

const REGISTER_BYTES = 8;
/** Where `uc_mcontext` is in a frame. */
const REGISTERS_OFFSET = CONTEXT_OFFSET + 176;
/** A frame has x0 to x31, then f0 to f31. The place of x0 holds the program counter. */
const SLOTS = Array.from({ length: 63 }, (_, index) => index + 1);
const OPCODES = { sd: 0x3023, fsd: 0x3027, ld: 0x3003, fld: 0x3007, addi: 0x13 };

const SAVES = [0, ...SLOTS].map((slot) =>
  decode((slot < 32 ? OPCODES.sd : OPCODES.fsd) | (SP << 15) | ((slot & 31) << 20), 0),
);
const RESTORES = [0, ...SLOTS].map((slot) =>
  decode((slot < 32 ? OPCODES.ld : OPCODES.fld) | (SP << 15) | ((slot & 31) << 7), 0),
);
const clearing = (...registers: number[]): Decoded[] =>
  registers.map((register) => decode(OPCODES.addi | (register << 7), 0));
const SET_FOR_HANDLER = clearing(RA, SP, A0, A0 + 1, A0 + 2);
const SET_FOR_CHILD = clearing(SP, TP);

export function followRegisterTransfers<Detail>(machine: Machine, capture: Capture<Detail>): Probe {
  const { memory, replicas, scheduler } = machine.kernel.process;
  const move = (opOf: (slot: number) => Decoded, address: number, thread?: number): void => {
    for (const slot of SLOTS) {
      const event = capture.log(replicas.pair, 'transfer', opOf(slot), thread);
      const direction = event.op?.instruction.unit === 'load' ? 'read' : 'write';
      capture.perform(event, address + REGISTER_BYTES * slot, REGISTER_BYTES, direction);
    }
  };

  const [store, load] = [memory.store.bind(memory), memory.load.bind(memory)];
  memory.store = (codec, address, value) => {
    store(codec, address, value);
    if ((codec as unknown) !== signalFrame) return;
    move((slot) => SAVES[slot], address + REGISTERS_OFFSET);
    for (const op of SET_FOR_HANDLER) capture.log(replicas.pair, 'transfer', op);
  };
  memory.load = (codec, address) => {
    const value = load(codec, address);
    if ((codec as unknown) === savedContext) move((slot) => RESTORES[slot], address + REGISTERS_OFFSET);
    return value;
  };

  return {
    threadCreated({ core, thread }) {
      if (!scheduler.threadOn(core)) return;
      // They go through a place that no guest can address, which also orders the child after its parent.
      const address = ADDRESS_LIMIT + thread * SAVES.length * REGISTER_BYTES;
      move((slot) => SAVES[slot], address);
      move((slot) => RESTORES[slot], address, thread);
      move(() => SAVES[0], address, thread);
      for (const op of SET_FOR_CHILD) capture.log(core, 'transfer', op, thread);
    },
  };
}
