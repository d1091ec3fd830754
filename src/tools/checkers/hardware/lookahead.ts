/**
 * Finds an access that an in-order core could perform ahead of the load that it is executing: the next one
 * in straight-line code, if the registers that it needs are ready.
 */
import type { Decoded } from '../../../isa/instruction.js';
import { drainsStores } from '../../../isa/instructions/system.js';
import type { Core } from '../../../chip/core.js';
import { READ, WRITE } from '../../../memory/address-space.js';
import { instructionAt } from '../../../memory/code-cache.js';
import type { DataAccess } from '../../../memory/data-access.js';

const WINDOW_INSTRUCTIONS = 16;
const BARRIERS = new Set(['branch', 'jump', 'system', 'atomic']);

interface Successor {
  readonly op: Decoded;
  /** How many instructions after the load it is. */
  readonly distance: number;
}

export class Lookahead {
  private readonly successors = new Map<number, Successor | undefined>();

  constructor(private readonly core: Core) {
    core.replica.space.watch(() => this.successors.clear());
  }

  /** The next access, if it is of this kind, is aligned, cannot fault and shares no byte with `load`. */
  after(load: DataAccess, unit: 'load' | 'store'): DataAccess | undefined {
    if (!this.successors.has(load.pc)) this.successors.set(load.pc, this.search(load.pc));
    const successor = this.successors.get(load.pc);
    if (successor?.op.instruction.unit !== unit) return undefined;

    const { hart, memory } = this.core;
    const { instruction, rs1, rs2, imm, pc } = successor.op;
    // Without its prefix and any `u`, a mnemonic such as `lhu` or `fsd` is the letter of its width.
    const sizeBytes = 1 << 'bhwd'.indexOf(instruction.name.replace(/^f?[ls]|u$/g, ''));
    const address = hart.address(rs1, imm);
    const firstByte =
      address % sizeBytes === 0 ? memory.mmu.translate(address, unit === 'load' ? READ : WRITE) : 0;
    const lastByte = firstByte + sizeBytes - 1;
    if (firstByte === 0 || (address < load.address + load.sizeBytes && load.address < address + sizeBytes))
      return undefined;
    const halves = instruction.operands.includes('fs2') ? hart.fHalves : hart.xHalves;
    const [low, high] = unit === 'load' ? [0, 0] : [halves[2 * rs2], halves[2 * rs2 + 1]];
    return {
      firstByte,
      lastByte,
      sizeBytes,
      address,
      pc,
      instruction: load.instruction + successor.distance,
      low,
      high,
    };
  }

  private search(loadPc: number): Successor | undefined {
    const written = new Set<string>();
    for (let pc = loadPc, distance = 0; distance <= WINDOW_INSTRUCTIONS; distance++) {
      const op = instructionAt(this.core.replica.space, pc);
      if (!op || BARRIERS.has(op.instruction.unit) || drainsStores(op)) return undefined;
      const { unit, operands } = op.instruction;
      if (distance > 0 && (unit === 'load' || unit === 'store')) {
        const data = unit === 'store' ? [`${operands.includes('fs2') ? 'f' : 'x'}${op.rs2}`] : [];
        return [`x${op.rs1}`, ...data].some((register) => written.has(register))
          ? undefined
          : { op, distance };
      }
      if (operands.includes('rd')) written.add(`x${op.rd}`);
      if (operands.includes('fd')) written.add(`f${op.rd}`);
      pc += op.lengthBytes;
    }
    return undefined;
  }
}
