/**
 * Which intercepted function, if any, starts at an address. Files are looked into when code in them is
 * first reached, so it makes no difference who mapped them, or when.
 */
import type { AddressSpace } from '../../../memory/address-space.js';
import type { SymbolTable, Symbolizer } from '../../../os/loader/symbols.js';
import { ALLOCATOR_INTERNALS, FUNCTIONS, type GuestFunction } from './functions.js';

const REMEMBERED_TARGETS = 1 << 12;

/** In link addresses. */
interface FileEntries {
  readonly named: ReadonlyMap<number, GuestFunction>;
  readonly allocatorStart: number;
  readonly allocatorEnd: number;
}

export class EntryPoints {
  private readonly files = new Map<SymbolTable, FileEntries>();
  private readonly targets = new Float64Array(REMEMBERED_TARGETS).fill(NaN);
  private readonly answers = new Array<GuestFunction | undefined>(REMEMBERED_TARGETS).fill(undefined);

  constructor(
    private readonly space: AddressSpace,
    private readonly symbolizer: Symbolizer,
  ) {
    space.watch(() => this.targets.fill(NaN));
  }

  at(address: number): GuestFunction | undefined {
    const slot = (address >> 1) & (REMEMBERED_TARGETS - 1);
    if (this.targets[slot] !== address) {
      this.targets[slot] = address;
      this.answers[slot] = this.lookUp(address);
    }
    return this.answers[slot];
  }

  private lookUp(address: number): GuestFunction | undefined {
    const { table, linkAddress } = this.symbolizer.locate(this.space, address) ?? {};
    if (!table || linkAddress === undefined) return undefined;
    const file = this.files.get(table) ?? entriesOf(table);
    this.files.set(table, file);
    const inAllocator = linkAddress >= file.allocatorStart && linkAddress < file.allocatorEnd;
    return file.named.get(linkAddress) ?? (inAllocator ? ALLOCATOR_INTERNALS : undefined);
  }
}

function entriesOf({ symbols }: SymbolTable): FileEntries {
  // A library's full symbol table gives names with their versions.
  const addresses = new Map(symbols.map(({ name, address }) => [name.split('@')[0], address]));
  const named = new Map<number, GuestFunction>();
  for (const each of FUNCTIONS) {
    const address = addresses.get(each.name);
    if (address !== undefined && !named.has(address)) named.set(address, each);
  }
  const [first, last] = ['__libc_malloc', '__libc_calloc'].map((name) => addresses.get(name) ?? NaN);
  return { named, allocatorStart: Math.min(first, last), allocatorEnd: Math.max(first, last) };
}
