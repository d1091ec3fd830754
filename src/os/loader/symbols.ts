/** Names for addresses, from the symbol tables of the files that are mapped there. */
import { DremError } from '../../common/errors.js';
import type { AddressSpace } from '../../memory/address-space.js';
import { cString, readElf, type Elf } from './elf.js';

const SYMBOL_TABLE = 2;
const DYNAMIC_SYMBOL_TABLE = 11;
const SYMBOL_BYTES = 24;
/** Any number of symbols can share one long name, so the file's size is no bound on theirs. */
const MAX_NAMES_LENGTH = 2 ** 26;
/** Labels, objects and functions; not sections, files or thread-local offsets. */
const LAST_ADDRESS_TYPE = 2;
/** The sections of undefined symbols, and of absolute ones such as the names of versions. */
const NO_PLACE = [0, 0xfff1];

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly sizeBytes: number;
}

export class SymbolTable {
  /** In order of address. Of several names for one, the plainest comes last. */
  readonly symbols: readonly ElfSymbol[];

  constructor(readonly elf: Elf) {
    const sections = elf.sections();
    const table = [SYMBOL_TABLE, DYNAMIC_SYMBOL_TABLE]
      .map((type) => sections.find((section) => section.type === type))
      .find(Boolean);
    const names = table && sections.at(table.link)?.bytes;
    const symbols: ElfSymbol[] = [];
    let namesLength = 0;
    for (let at = 0; table && names && at + SYMBOL_BYTES <= table.bytes.length; at += SYMBOL_BYTES) {
      const { bytes } = table;
      if ((bytes[at + 4] & 0xf) > LAST_ADDRESS_TYPE || NO_PLACE.includes(bytes.readUInt16LE(at + 6)))
        continue;
      const name = cString(names, bytes.readUInt32LE(at));
      if ((namesLength += name.length) > MAX_NAMES_LENGTH) break;
      if (name === '' || name.startsWith('$') || name.startsWith('.L')) continue;
      const [address, sizeBytes] = [8, 16].map((field) => Number(bytes.readBigUInt64LE(at + field)));
      symbols.push({ name, address, sizeBytes });
    }
    const plainness = ({ name, sizeBytes }: ElfSymbol): number =>
      (sizeBytes > 0 ? 2 : 0) + (name[0] === '_' ? 0 : 1);
    this.symbols = symbols.sort((a, b) => a.address - b.address || plainness(a) - plainness(b));
  }

  named(name: string): ElfSymbol | undefined {
    return this.symbols.find((symbol) => symbol.name === name);
  }

  /** A label with no size reaches to the next symbol. */
  at(address: number): ElfSymbol | undefined {
    let after = 0;
    for (let high = this.symbols.length; after < high;) {
      const middle = (after + high) >> 1;
      if (this.symbols[middle].address <= address) after = middle + 1;
      else high = middle;
    }
    const symbol = after > 0 ? this.symbols[after - 1] : undefined;
    return symbol && (symbol.sizeBytes === 0 || address < symbol.address + symbol.sizeBytes)
      ? symbol
      : undefined;
  }
}

/** What reports call a mapping that has no name. */
export const ANONYMOUS_LABEL = '[anonymous]';

export interface Place {
  /** The file that is mapped there, or a label such as "[stack]". */
  readonly mapping: string;
  readonly table?: SymbolTable;
  /** The address as the file's own headers and symbols give it. */
  readonly linkAddress?: number;
  readonly symbol?: ElfSymbol;
}

export class Symbolizer {
  private readonly tables = new Map<string, SymbolTable | undefined>();

  /** Without `libraries`, other files are read from the host. */
  constructor(
    private readonly program: Elf,
    private readonly libraries?: readonly Elf[],
  ) {}

  /** Undefined if nothing is mapped there. */
  locate(space: AddressSpace, address: number): Place | undefined {
    const mapping = space.mappingAt(address);
    if (!mapping) return undefined;
    const { name, fileOffset } = mapping.backing;
    const table = fileOffset === undefined ? undefined : this.tableOf(name);
    const offset = address - mapping.origin + (fileOffset ?? 0);
    const load = table?.elf.loads.findLast((each) => each.offset <= offset);
    if (!table || !load) return { mapping: name };
    const linkAddress = offset - load.offset + load.address;
    return { mapping: name, table, linkAddress, symbol: table.at(linkAddress) };
  }

  /** Undefined for a file that is no RISC-V program or library. */
  tableOf(path: string): SymbolTable | undefined {
    // A file in the guest's memory has a label, and no counterpart on the host.
    if (!this.tables.has(path) && !path.startsWith('[')) {
      try {
        const known = [this.program, ...(this.libraries ?? [])].find((elf) => elf.path === path);
        const elf = known ?? (this.libraries ? undefined : readElf(path));
        this.tables.set(path, elf && new SymbolTable(elf));
      } catch (error) {
        // Any file can be mapped, and most have no symbols to offer.
        if (!(error instanceof DremError)) throw error;
        this.tables.set(path, undefined);
      }
    }
    return this.tables.get(path);
  }
}
