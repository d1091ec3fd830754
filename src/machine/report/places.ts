/** Describes addresses and instructions for a report. */
import { hex } from '../../common/text.js';
import { disassemble } from '../../isa/disassembler.js';
import type { Hart } from '../../isa/hart.js';
import type { AddressSpace } from '../../memory/address-space.js';
import { instructionAt } from '../../memory/code-cache.js';
import { demangle } from '../../os/loader/demangle.js';
import type { Elf } from '../../os/loader/elf.js';
import { LineTable, type SourceLine } from '../../os/loader/line-table.js';
import { ANONYMOUS_LABEL, Symbolizer, type Place } from '../../os/loader/symbols.js';
import { Unwinder } from '../../os/loader/unwind.js';
import type { Machine } from '../machine.js';
import type { Role } from '../../chip/replica.js';

export interface CodePlace {
  readonly pc: string;
  readonly symbol: string | null;
  /** For a C++ symbol: its name as the source has it, without parameters or template arguments. */
  readonly demangled?: string;
  /** Bytes from the start of the symbol. */
  readonly offset: number | null;
  /** The mapped file, or a label such as "[stack]". Null where nothing is mapped. */
  readonly mapping: string | null;
  readonly instruction: string | null;
  /** Null without debug information. */
  readonly file: string | null;
  readonly line: number | null;
}

export interface BacktraceFrame extends CodePlace {
  /** The chain of calls was broken, and this one was found by searching the stack. */
  readonly guessed: boolean;
}

export class Places {
  readonly symbolizer: Symbolizer;
  private readonly lineTables = new Map<Elf, LineTable>();

  constructor(private readonly machine: Machine) {
    const { program, libraries } = machine.settings.executable;
    this.symbolizer = new Symbolizer(program, libraries);
  }

  locate(role: Role, address: number): Place | undefined {
    return this.symbolizer.locate(this.space(role), address);
  }

  code(role: Role, pc: number | bigint): CodePlace {
    const place = this.locate(role, Number(pc));
    const op = instructionAt(this.space(role), Number(pc));
    const source = place && this.sourceOf(place);
    const demangled = place?.symbol && demangle(place.symbol.name);
    return {
      pc: hex(pc),
      symbol: place?.symbol?.name ?? null,
      ...(demangled && { demangled }),
      offset:
        place?.symbol && place.linkAddress !== undefined ? place.linkAddress - place.symbol.address : null,
      mapping: place ? place.mapping || ANONYMOUS_LABEL : null,
      instruction: op ? disassemble(op) : null,
      file: source?.file ?? null,
      line: source?.line ?? null,
    };
  }

  /** The instruction at `pc` and the calls that led to it, innermost first. */
  backtrace(role: Role, registers: Pick<Hart, 'address'>, pc: number | bigint): BacktraceFrame[] {
    return new Unwinder(this.space(role), (address) => this.entryOf(role, address))
      .backtrace(registers, Number(pc))
      .map((frame, depth) => ({ ...this.code(role, depth === 0 ? pc : frame.pc), guessed: frame.guessed }));
  }

  /** Where the symbol that covers an address starts. */
  entryOf(role: Role, address: number): number | undefined {
    const { symbol, linkAddress = 0 } = this.locate(role, address) ?? {};
    return symbol && address - linkAddress + symbol.address;
  }

  private sourceOf({ table, linkAddress }: Place): SourceLine | undefined {
    if (!table || linkAddress === undefined) return undefined;
    const lines = this.lineTables.get(table.elf) ?? new LineTable(table.elf);
    this.lineTables.set(table.elf, lines);
    return lines.at(linkAddress);
  }

  private space(role: Role): AddressSpace {
    return this.machine.chip.spaces[role === 'leader' ? 0 : 1];
  }
}
