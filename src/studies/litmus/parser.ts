/** Reads the RISC-V `.litmus` format of the herd tools. Instructions stay text, for the assembler. */
import { readTextFile } from '../../common/text-file.js';
import { printable } from '../../common/text.js';
import { X_NUMBERS } from '../../isa/assembler/encoder.js';
import { MAX_PAIRS } from '../../machine/options.js';
import { locationsIn, nameOf } from './litmus-test.js';
import type {
  IntegerType,
  LitmusTest,
  Location,
  Proposition,
  Quantifier,
  Statement,
  Value,
  Variable,
} from './litmus-test.js';
import { Scanner } from './scanner.js';

const MAX_VARIABLES = 64;
const MAX_ELEMENTS = 256;
const MAX_ROWS = 1000;
const MAX_NESTING = 200;
/** Room for any 64-bit number and some zeros before it. Converting a far longer one would be slow. */
const MAX_DIGITS = 40;

const POINTER: IntegerType = { sizeBytes: 8, signed: false };
const TYPES = new Map<string, IntegerType>([
  ...Object.entries({ char: 1, short: 2, int: 4, long: 8, intptr_t: 8 }).map(
    ([name, sizeBytes]) => [name, { sizeBytes, signed: true }] as const,
  ),
  ['uintptr_t', POINTER],
  ...[1, 2, 4, 8].flatMap((sizeBytes) => [
    [`int${8 * sizeBytes}_t`, { sizeBytes, signed: true }] as const,
    [`uint${8 * sizeBytes}_t`, { sizeBytes, signed: false }] as const,
  ]),
]);

const NAME = /[A-Za-z_]\w*/y;
const OF_THREAD = /P?(\d+)\s*:\s*(\w+)/y;
const FINAL_CLAUSE = /(locations|filter|~\s*exists|exists|forall)\b(?!\s*:)/y;
const AN_ASSIGNMENT = 'Write each as 0:x5=1; or x=1; and close the initial state with }.';
const A_CONDITION = 'Write it like exists (0:x5=1 /\\ x=2).';

export const readLitmus = (path: string): LitmusTest =>
  parseLitmus(readTextFile(path, `litmus test ${printable(path)}`), path);

export const parseLitmus = (text: string, path: string): LitmusTest =>
  new Parser(new Scanner(path, text)).test();

class Parser {
  private readonly variables = new Map<string, Variable>();
  private readonly registerTypes = new Map<string, IntegerType>();
  /** The line that first names each thread. The initial state comes before the threads that it names. */
  private readonly threadLines = new Map<number, number>();
  private depth = 0;

  constructor(private readonly scanner: Scanner) {}

  test(): LitmusTest {
    const { scanner, variables, registerTypes } = this;
    const name = this.header();
    const initial = this.initialState();
    const threads = this.program();
    const listed = scanner.accept('locations') ? this.locationList() : [];
    const filter = scanner.accept('filter') ? this.proposition() : true;
    const final = this.finalCondition();
    for (const [thread, line] of this.threadLines) {
      if (thread >= threads.length)
        throw scanner.error(`There is no thread ${thread}.`, `The last is P${threads.length - 1}.`, line);
    }
    const named = [...listed, ...locationsIn(final.condition)].map((each) => [nameOf(each), each] as const);
    const observed = [...new Map(named).values()];
    return {
      path: scanner.path,
      name,
      variables,
      registerTypes,
      initial,
      threads,
      observed,
      filter,
      ...final,
    };
  }

  /** The first line, and then the notes that generators leave before the initial state. */
  private header(): string {
    const { scanner } = this;
    const name = scanner.take(/RISCV[^\S\n]+([^\s{]+)/iy)?.[1];
    if (name === undefined)
      throw scanner.unexpected('RISCV and the name of the test', 'drem runs only RISC-V litmus tests.');
    const { line } = scanner;
    while (scanner.take(/\w+[^\S\n]*=.*|[^{\n]+/y));
    if (scanner.atEnd)
      throw scanner.error('The initial state is missing.', 'Write { } if all is zero.', line);
    return name;
  }

  private initialState(): LitmusTest['initial'] {
    const { scanner } = this;
    const initial = [];
    scanner.expect('{', AN_ASSIGNMENT);
    while (!scanner.accept('}')) {
      if (scanner.accept(';')) continue;
      initial.push(...this.declaration());
      if (scanner.next !== '}') scanner.expect(';', AN_ASSIGNMENT);
    }
    scanner.accept(';');
    return initial;
  }

  private declaration(): LitmusTest['initial'] {
    const { scanner } = this;
    const { line } = scanner;
    const type = this.type();
    let location = this.location(type !== undefined);
    if ('register' in location) {
      if (type) this.registerTypes.set(nameOf(location), type);
    } else if (type) {
      // Elements that were given values could otherwise end up outside the variable.
      if (this.variables.get(location.variable)?.type)
        throw scanner.error(`${location.variable} is declared twice.`, 'Give it one type.', line);
      this.variables.set(location.variable, { type, elements: location.index ?? 1 });
      location = { variable: location.variable };
    }
    if (!scanner.accept('=')) return [];
    if ('register' in location || !scanner.accept('{')) return [{ location, value: this.value() }];

    const { variable } = location;
    const elements = [];
    do elements.push({ location: this.element(variable, elements.length), value: this.value() });
    while (scanner.accept(','));
    scanner.expect('}', "Write an array's values like {1, 2}.");
    return elements;
  }

  private type(): IntegerType | undefined {
    const { scanner } = this;
    if (!scanner.peek(/[A-Za-z_]\w*([^\S\n]+\w|\s*\*)/y)) return undefined;
    const type = TYPES.get(scanner.next);
    if (!type) throw scanner.unexpected('a type', 'Use int, long, or a name such as uint64_t.');
    scanner.take(NAME);
    return scanner.take(/\*+/y) ? POINTER : type;
  }

  private program(): Statement[][] {
    const { scanner } = this;
    const { line } = scanner;
    const titles = this.row().map(({ text }) => text);
    if (titles.some((title, index) => title.toUpperCase() !== `P${index}`))
      throw scanner.error('Expected the names of the threads.', 'Write them in order, as P0 | P1 ;', line);
    if (titles.length > MAX_PAIRS)
      throw scanner.error(`There are ${titles.length} threads.`, `The limit is ${MAX_PAIRS}.`, line);

    const threads = titles.map((): Statement[] => []);
    for (let rows = 0; !scanner.atEnd && !scanner.peek(FINAL_CLAUSE); rows++) {
      if (rows === MAX_ROWS) throw scanner.error('There are too many rows.', `The limit is ${MAX_ROWS}.`);
      const cells = this.row();
      if (cells.length !== threads.length) {
        const problem = `This row has ${cells.length} columns, and the first has ${threads.length}.`;
        throw scanner.error(problem, 'Give each thread one, even if it is empty.', cells[0].line);
      }
      cells.forEach((cell, thread) => cell.text !== '' && threads[thread].push(cell));
    }
    return threads;
  }

  private row(): Statement[] {
    const { scanner } = this;
    const { line } = scanner;
    const row = scanner.take(/([^;\n]*);/y)?.[1];
    if (row === undefined)
      throw scanner.unexpected('a row of instructions or a condition', `End each row with ;. ${A_CONDITION}`);
    return row.split('|').map((cell) => ({ line, text: cell.trim() }));
  }

  private locationList(): Location[] {
    const { scanner } = this;
    const locations = [];
    scanner.expect('[', 'Write it like locations [x; 0:x5;]');
    while (!scanner.accept(']')) if (!scanner.accept(';', '*')) locations.push(this.location());
    return locations;
  }

  private finalCondition(): Pick<LitmusTest, 'quantifier' | 'condition' | 'conditionText'> {
    const { scanner } = this;
    if (scanner.atEnd) return { quantifier: 'forall', condition: true, conditionText: '(true)' };
    const quantifier = scanner.take(/(~\s*exists|exists|forall)\b/y)?.[0].replace(/\s/g, '');
    if (!quantifier) throw scanner.unexpected('exists, ~exists or forall', A_CONDITION);
    const start = scanner.position;
    const condition = this.proposition();
    const conditionText = scanner.since(start);
    scanner.accept(';');
    if (!scanner.atEnd) throw scanner.unexpected('the end of the file', A_CONDITION);
    return { quantifier: quantifier as Quantifier, condition, conditionText };
  }

  private proposition(): Proposition {
    const list = (sign: string, part: () => Proposition): Proposition[] => {
      const parts = [part()];
      while (this.scanner.accept(sign)) parts.push(part());
      return parts;
    };
    const cases = list('=>', () => ({ any: list('\\/', () => ({ all: list('/\\', () => this.term()) })) }));
    // Implication groups to the right, so the chain holds unless all its premises do and its last part does not.
    return { any: cases.map((part, index) => (index < cases.length - 1 ? { not: part } : part)) };
  }

  private term(): Proposition {
    const { scanner } = this;
    if (scanner.accept('true')) return true;
    if (scanner.accept('false')) return false;
    if (scanner.accept('~', 'not')) return { not: this.nested(() => this.term()) };
    if (scanner.accept('(')) {
      const inner = this.nested(() => this.proposition());
      scanner.expect(')', A_CONDITION);
      return inner;
    }
    const location = this.location();
    if (scanner.accept('=', '==')) return { location, equals: this.value() };
    if (scanner.accept('!=', '<>')) return { not: { location, equals: this.value() } };
    throw scanner.unexpected('"="', A_CONDITION);
  }

  private nested(parse: () => Proposition): Proposition {
    if (++this.depth > MAX_NESTING)
      throw this.scanner.error('The condition is nested too deeply.', `The limit is ${MAX_NESTING}.`);
    const inner = parse();
    this.depth--;
    return inner;
  }

  /** In a declaration, the index is an array's length. */
  private location(declaring = false): Location {
    const { scanner } = this;
    const { line } = scanner;
    const ofThread = scanner.take(OF_THREAD);
    if (ofThread) {
      const register = X_NUMBERS.get(ofThread[2].toLowerCase());
      if (register !== undefined) return { thread: this.thread(ofThread[1], line), register };
      throw scanner.error(
        `"${ofThread[2]}" is not an integer register.`,
        'Use x0 to x31, or a name such as a0.',
        line,
      );
    }
    const bracketed = scanner.accept('[');
    const variable = this.variable('a register or a variable');
    const index = scanner.take(/\[\s*(\d+)\s*\]/y)?.[1];
    if (bracketed) scanner.expect(']', 'Write it as x or [x].');
    if (index === undefined) return { variable };
    if (!declaring) return this.element(variable, Number(index), line);
    if (Number(index) >= 1 && Number(index) <= MAX_ELEMENTS) return { variable, index: Number(index) };
    throw scanner.error(`An array cannot have ${index} elements.`, `Give it 1 to ${MAX_ELEMENTS}.`, line);
  }

  private element(variable: string, index: number, line = this.scanner.line): Location {
    if (index < (this.variables.get(variable)?.elements ?? 0)) return { variable, index };
    throw this.scanner.error(
      `${variable} has no element ${index}.`,
      `Declare it first, as int ${variable}[${index + 1}];`,
      line,
    );
  }

  private value(): Value {
    const { scanner } = this;
    const { line } = scanner;
    const ofThread = scanner.take(OF_THREAD);
    if (ofThread) return { thread: this.thread(ofThread[1], line), label: ofThread[2], line };
    const number = scanner.take(/(-?)(0x[\da-f]+|\d+)\b/iy);
    if (!number) {
      scanner.accept('&');
      return { variable: this.variable('a number or a variable') };
    }
    const [, sign, digits] = number;
    if (digits.length <= MAX_DIGITS && BigInt(digits) < 2n ** 64n)
      return sign ? -BigInt(digits) : BigInt(digits);
    throw scanner.error('This number is too large.', 'Values have 64 bits.', line);
  }

  private variable(expected: string): string {
    const { scanner, variables } = this;
    const name = scanner.take(NAME)?.[0];
    if (name === undefined)
      throw scanner.unexpected(expected, 'Write a register as 0:x5, and a variable as x.');
    if (!variables.has(name)) variables.set(name, { type: undefined, elements: 1 });
    if (variables.size > MAX_VARIABLES)
      throw scanner.error('There are too many variables.', `The limit is ${MAX_VARIABLES}.`);
    return name;
  }

  private thread(digits: string, line: number): number {
    if (!this.threadLines.has(Number(digits))) this.threadLines.set(Number(digits), line);
    return Number(digits);
  }
}
