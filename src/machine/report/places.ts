/** Describes addresses and instructions for a report. */
import { hex } from '../../common/text.js';
import { disassemble } from '../../isa/disassembler.js';
import type { AddressSpace } from '../../memory/address-space.js';
import { instructionAt } from '../../memory/code-cache.js';
import { Symbolizer, type Place } from '../../os/loader/symbols.js';
import type { Machine } from '../machine.js';
import type { Role } from '../replica.js';

export interface CodePlace {
  readonly pc: string;
  readonly symbol: string | null;
  /** Bytes from the start of the symbol. */
  readonly offset: number | null;
  /** The mapped file, or a label such as "[stack]". Null where nothing is mapped. */
  readonly mapping: string | null;
  readonly instruction: string | null;
}

export class Places {
  private readonly symbolizer: Symbolizer;

  constructor(private readonly machine: Machine) {
    this.symbolizer = new Symbolizer(machine.settings.executable.program);
  }

  locate(role: Role, address: number): Place | undefined {
    return this.symbolizer.locate(this.space(role), address);
  }

  code(role: Role, pc: number | bigint): CodePlace {
    const place = this.locate(role, Number(pc));
    const op = instructionAt(this.space(role), Number(pc));
    return {
      pc: hex(pc),
      symbol: place?.symbol?.name ?? null,
      offset:
        place?.symbol && place.linkAddress !== undefined ? place.linkAddress - place.symbol.address : null,
      mapping: place ? place.mapping || '[anonymous]' : null,
      instruction: op ? disassemble(op) : null,
    };
  }

  private space(role: Role): AddressSpace {
    return this.machine.chip.spaces[role === 'leader' ? 0 : 1];
  }
}
