/** How users name a tool and set its options: `NAME`, `NAME:key=value,key=value`, or `{ name, key: value }`. */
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
export interface Kind<Product, Name extends string = string, Table = OptionTable> {
  readonly name: Name;
  readonly summary: string;
  readonly options: Table;
  create(settings: ReadonlyMap<string, string>): Product;
}

export type Spec = string | { readonly name: string };

/** The objects that name a row of a catalog, and set any of its options. */
export type SpecOf<Catalog extends readonly unknown[]> = SpecOfRow<Catalog[number]>;
type SpecOfRow<Row> =
  Row extends Kind<unknown, infer Name, infer Table>
    ? { readonly name: Name } & {
        readonly [Key in keyof Table]?: Table[Key] extends Option<infer Value> ? Value : never;
      }
    : never;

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

export function kind<Name extends string, Table extends OptionTable, Product>(
  row: { readonly name: Name; readonly summary: string; readonly options: Table },
  create: (options: OptionValues<Table>) => Product,
): Kind<Product, Name, Table> {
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

/** An option's value as the command line gives it. */
export function asText(value: unknown): string {
  return typeof value === 'boolean' ? (value ? 'on' : 'off') : String(value);
}

/** Makes what a specification names. `what` is the word for the catalog's rows, such as "monitor". */
export function fromSpec<Product>(what: string, spec: Spec, catalog: readonly Kind<Product>[]): Product {
  const names = catalog.map((row) => row.name);
  const rowFor = (name: string): Kind<Product> => catalog[names.indexOf(oneOf(what, name.trim(), names))];
  if (typeof spec !== 'string') {
    if (typeof spec?.name !== 'string')
      throw new DremError(
        `The ${what} has no name.`,
        `Give '${names[0]}' or { name: '${names[0]}' }, for example.`,
      );
    const given = Object.entries(spec).filter(([key, value]) => key !== 'name' && value !== undefined);
    return rowFor(spec.name).create(new Map(given.map(([key, value]) => [key, asText(value)])));
  }
  const [, name, rest] = /^([^:]*):?(.*)$/s.exec(spec) ?? [];
  const row = rowFor(name);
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
  specs: readonly Spec[],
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
