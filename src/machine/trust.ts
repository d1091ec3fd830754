/**
 * The functions and libraries that the user trusts. A name covers the instructions of a function, not those of its
 * callees, or all the code of a file. Symbols are read only once an alarm is at stake.
 */
import { basename } from 'node:path';
import { printable } from '../common/text.js';
import { EXECUTE, type AddressSpace } from '../memory/address-space.js';
import { demangle } from '../os/loader/demangle.js';
import type { Executable } from '../os/loader/loader.js';
import { ANONYMOUS_LABEL, Symbolizer, type ElfSymbol, type Place } from '../os/loader/symbols.js';

/** `libgc`, `libgc.so` and `libgc.so.1` all name libgc.so.1.5.3. Generated code goes by the label of its mapping. */
function namesFile(name: string, mapping: string): boolean {
  const path = mapping || ANONYMOUS_LABEL;
  const file = basename(path);
  return name === path || file === name || ['.', '-'].some((next) => file.startsWith(name + next));
}

export class Trust {
  private readonly symbolizer: Symbolizer;
  /** By name, then by the path of a file. */
  private readonly functions = new Map<string, Map<string, readonly ElfSymbol[]>>();
  /** The name that covered each instruction at which an alarm was let pass. */
  readonly uses = new Map<number, string>();

  constructor(
    private readonly names: readonly string[],
    { program, libraries }: Executable,
    private readonly space: AddressSpace,
  ) {
    this.symbolizer = new Symbolizer(program, libraries);
  }

  covers(leaderPc: number): boolean {
    const place = this.names.length > 0 ? this.symbolizer.locate(this.space, leaderPc) : undefined;
    const name =
      place &&
      this.names.find(
        (each) =>
          namesFile(each, place.mapping) ||
          this.functionsNamed(each, place).some(({ address }) => address === place.symbol?.address),
      );
    if (name !== undefined) this.uses.set(leaderPc, name);
    return name !== undefined;
  }

  /** One for each name that nothing in the program bears, which is probably misspelt. */
  warnings(): string[] {
    const used = new Set(this.uses.values());
    const code = this.space.mappings.filter(({ permissions }) => permissions & EXECUTE);
    const isBorne = (name: string): boolean =>
      code.some(({ start }) => {
        const place = this.symbolizer.locate(this.space, start);
        return place && (namesFile(name, place.mapping) || this.functionsNamed(name, place).length > 0);
      });
    return this.names
      .filter((name) => !used.has(name) && !isBorne(name))
      .map(
        (name) =>
          `--trust ${printable(name)} had no effect: the program has no function or library of that name.`,
      );
  }

  private functionsNamed(name: string, { mapping, table }: Place): readonly ElfSymbol[] {
    const byFile = this.functions.get(name) ?? new Map<string, readonly ElfSymbol[]>();
    const found =
      byFile.get(mapping) ??
      table?.symbols.filter((each) => each.name === name || demangle(each.name) === name) ??
      [];
    this.functions.set(name, byFile.set(mapping, found));
    return found;
  }
}
