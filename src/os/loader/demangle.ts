/**
 * The name in a C++ symbol of the Itanium ABI, for backtraces. It leaves out parameters and template arguments,
 * which make real names unreadable, and so needs no table of substitutions. Symbols are untrusted.
 */

/** The guest's symbols can be of any length, and each level of nesting takes a frame. */
const MAX_SYMBOL_LENGTH = 2048;

const table = (text: string): Map<string, string> =>
  new Map(text.split('; ').map((pair) => [pair.slice(0, 2), pair.slice(3)]));

const OPERATORS = table(
  'nw  new; na  new[]; dl  delete; da  delete[]; cl (); ix []; aS =; eq ==; ne !=; lt <; gt >; le <=; ge >=; ss <=>; ' +
    'pl +; mi -; ml *; dv /; rm %; an &; or |; eo ^; ls <<; rs >>; pL +=; mI -=; mL *=; dV /=; rM %=; aN &=; oR |=; ' +
    'eO ^=; lS <<=; rS >>=; pp ++; mm --; ps +; ng -; ad &; de *; co ~; nt !; aa &&; oo ||; pt ->',
);
const ABBREVIATIONS = table(
  'Sa allocator; Sb basic_string; Ss basic_string<>; Si basic_istream<>; So basic_ostream<>; Sd basic_iostream<>',
);

class Unreadable extends Error {}

/** Undefined for a symbol that is not mangled, or is of a kind that this cannot read. */
export function demangle(symbol: string): string | undefined {
  if (!symbol.startsWith('_Z') || symbol.length > MAX_SYMBOL_LENGTH) return undefined;
  try {
    return new Reader(symbol).name();
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

class Reader {
  private at = '_Z'.length;

  constructor(private readonly text: string) {}

  name(): string {
    if (this.take(/Z/y)) {
      const enclosing = this.name();
      this.skipToEnd();
      return `${enclosing}::${this.name()}`;
    }
    const isNested = this.take(/N[rVK]*[RO]?/y) !== undefined;
    const parts = this.take(/St/y) ? ['std'] : [];
    const abbreviated = ABBREVIATIONS.get(this.take(/S[absiod]/y) ?? '');
    if (abbreviated) parts.push('std', abbreviated + this.templateArguments());
    do parts.push(this.part(parts.at(-1)) + this.templateArguments());
    while (isNested && !this.take(/E/y));
    return parts.join('::');
  }

  private part(owner = ''): string {
    this.take(/L/y);
    const special = this.take(/[CD]\d/y);
    if (special) return (special[0] === 'D' ? '~' : '') + owner.replace('<>', '');
    if (this.skipLambda()) return '{lambda}';
    const operator = OPERATORS.get(this.take(/[a-z]\w/y) ?? '');
    const name = operator ? `operator${operator}` : this.identifier();
    while (this.take(/B/y)) this.identifier();
    return name.startsWith('_GLOBAL__N') ? '(anonymous namespace)' : name;
  }

  private templateArguments(): string {
    if (!this.take(/I/y)) return '';
    this.skipToEnd();
    return '<>';
  }

  private identifier(): string {
    const length = Number(this.take(/\d+/y));
    if (!(this.at + length <= this.text.length)) throw new Unreadable();
    return this.text.slice(this.at, (this.at += length));
  }

  /** Skips types up to and including the `E` that closes what is open. */
  private skipToEnd(): void {
    while (!this.take(/E/y)) this.skipOne();
  }

  private skipOne(): void {
    // Expressions have a grammar of their own.
    if (this.at >= this.text.length || this.take(/X|D[tT]/y)) throw new Unreadable();
    if (this.take(/[ST][\dA-Z]*_|A\d*_|Ut\d*_|[SD][a-z]|[CD]\d/y) || this.skipLambda()) return;
    if (this.take(/[INFJZ]/y)) return this.skipToEnd();
    if (/\d/.test(this.text[this.at])) return void this.identifier();
    if (this.text[this.at++] !== 'L') return;
    // A literal is a type and a value.
    this.skipOne();
    this.take(/n?\d+E/y);
  }

  private skipLambda(): boolean {
    if (!this.take(/Ul/y)) return false;
    this.skipToEnd();
    this.take(/\d*_/y);
    return true;
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }
}
