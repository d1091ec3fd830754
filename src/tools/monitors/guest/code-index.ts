/** Finds the few functions that a monitor treats specially, by their symbols, fast enough to ask for each instruction. */
import type { AddressSpace, Mapping } from '../../../memory/address-space.js';
import type { SymbolTable } from '../../../os/loader/symbols.js';
import type { Guest } from './guest.js';

/** In link addresses. */
interface Span<Kind> {
  readonly start: number;
  readonly end: number;
  readonly kind: Kind;
}

export class CodeIndex<Kind> {
  private readonly spans = new Map<SymbolTable, Span<Kind>[]>();
  private readonly files = new WeakMap<Mapping, { readonly spans: Span<Kind>[]; readonly base: number }>();

  constructor(
    private readonly space: AddressSpace,
    private readonly guest: Guest,
    private readonly classify: (name: string) => Kind | undefined,
  ) {}

  /** The kind of the function around an address. With `atEntry`, only of one that starts there. */
  at(pc: number, atEntry = false): Kind | undefined {
    const mapping = this.space.mappingAt(pc);
    if (!mapping) return undefined;
    const { spans, base } = this.files.get(mapping) ?? this.open(mapping, pc);
    let low = 0;
    for (let high = spans.length; low < high;) {
      const middle = (low + high) >> 1;
      if (spans[middle].start <= pc - base) low = middle + 1;
      else high = middle;
    }
    if (low === 0) return undefined;
    const { start, end, kind } = spans[low - 1];
    return (atEntry ? pc - base === start : pc - base < end) ? kind : undefined;
  }

  private open(mapping: Mapping, pc: number): { spans: Span<Kind>[]; base: number } {
    const { table, linkAddress = 0 } = this.guest.places.locate('leader', pc) ?? {};
    const file = { spans: table ? this.spansOf(table) : [], base: pc - linkAddress };
    this.files.set(mapping, file);
    return file;
  }

  private spansOf(table: SymbolTable): Span<Kind>[] {
    const spans =
      this.spans.get(table) ??
      table.symbols.flatMap(({ name, address, sizeBytes }) => {
        const kind = this.classify(name);
        return kind === undefined ? [] : { start: address, end: address + sizeBytes, kind };
      });
    this.spans.set(table, spans);
    return spans;
  }
}
