/** How users name a tool and set its options: `NAME`, or `NAME:key=value,key=value`. */
import { oneOf, wholeNumber } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { parseNumber, printable } from '../../common/text.js';

export interface Option<Value> {
  readonly about: string;
  readonly fallback: Value;
  parse(what: string, text: string): Value;
}

export type OptionTable = Readonly<Record<string, Option<unknown>>>;
export type OptionValues<Table extends OptionTable> = { [Key in keyof Table]: Table[Key]['fallback'] };

/** A row of a catalog of monitors, checkers, faults or recorders. */
export interface Kind<Product> {
  readonly name: string;
  readonly summary: string;
  readonly options: OptionTable;
  create(settings: ReadonlyMap<string, string>): Product;
}

export function count<Fallback extends number | undefined>(
  about: string,
  fallback: Fallback,
  min: number,
  max?: number,
): Option<number | Fallback> {
  return { about, fallback, parse: (what, text) => wholeNumber(what, parseNumber(what, text), min, max) };
}

/** The first name is the default. */
export function choice<const Name extends string>(about: string, ...names: Name[]): Option<Name> {
  return { about, fallback: names[0], parse: (what, text) => oneOf(what, text, names) };
}

export function toggle(about: string, fallback: boolean): Option<boolean> {
  return { about, fallback, parse: (what, text) => oneOf(what, text, ['on', 'off']) === 'on' };
}

export function kind<Table extends OptionTable, Product>(
  row: { readonly name: string; readonly summary: string; readonly options: Table },
  create: (options: OptionValues<Table>) => Product,
): Kind<Product> {
  const { name, options } = row;
  const keys = Object.keys(options);
  return {
    ...row,
    create(settings) {
      if (keys.length === 0 && settings.size > 0)
        throw new DremError(`${name} has no options.`, 'Give its name alone.');
      for (const key of settings.keys()) oneOf(`${name} option`, key, keys);
      const values = Object.entries(options).map(([key, option]) => {
        const text = settings.get(key);
        return [key, text === undefined ? option.fallback : option.parse(`${name} ${key}`, text)];
      });
      return create(Object.fromEntries(values) as OptionValues<Table>);
    },
  };
}

/** Makes what a specification names. `what` is the word for the catalog's rows, such as "monitor". */
export function fromSpec<Product>(what: string, spec: string, catalog: readonly Kind<Product>[]): Product {
  const [, name, rest] = /^([^:]*):?(.*)$/s.exec(spec) ?? [];
  const names = catalog.map((row) => row.name);
  const row = catalog[names.indexOf(oneOf(what, name.trim(), names))];
  const settings = (rest.trim() === '' ? [] : rest.split(',')).map((setting): [string, string] => {
    const at = setting.indexOf('=');
    if (at > 0) return [setting.slice(0, at).trim(), setting.slice(at + 1).trim()];
    throw new DremError(
      `The ${what} option "${printable(setting)}" has no name or no "=".`,
      `Write it as ${row.name}:key=value,key=value.`,
    );
  });
  return row.create(new Map(settings));
}

/** The same for several. Findings and statistics are kept by name, so one of two with a name would hide the other. */
export function fromSpecs<Product extends { readonly name: string }>(
  what: string,
  specs: readonly string[],
  catalog: readonly Kind<Product>[],
): Product[] {
  const products = [...new Set(specs)].map((spec) => fromSpec(what, spec, catalog));
  const names = products.map(({ name }) => name);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice === undefined) return products;
  throw new DremError(
    `The ${what} ${twice} is given twice, with different options.`,
    `Give it once, as ${twice}:key=value,key=value, or make a run for each set of its options.`,
  );
}
