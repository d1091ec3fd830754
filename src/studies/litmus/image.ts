/**
 * A litmus test laid out in memory: each thread's code, then each variable in cache lines of its own.
 * Addresses here are offsets from the start of the image.
 */
import { DremError } from '../../common/errors.js';
import { assemble, type Assembly } from '../../isa/assembler.js';
import { pageCeiling } from '../../memory/address-space.js';
import {
  errorAt,
  nameOf,
  type IntegerType,
  type LitmusTest,
  type Location,
  type Statement,
} from './litmus-test.js';

const WORD: IntegerType = { sizeBytes: 4, signed: true };
const DOUBLEWORD: IntegerType = { sizeBytes: 8, signed: true };
/** A thread's last stores commit in their own time. */
const EPILOGUE = 'fence rw,rw; ebreak';
const LINE_LABEL = '$line';

export interface PlacedVariable {
  readonly name: string;
  readonly offset: number;
  readonly type: IntegerType;
  /** With room for accesses wider than its type. */
  readonly sizeBytes: number;
}

export class Image {
  readonly code: Uint8Array;
  readonly entries: readonly number[];
  readonly dataOffset: number;
  readonly sizeBytes: number;
  readonly variables: readonly PlacedVariable[];
  private readonly threads: readonly Assembly[];

  constructor(
    readonly test: LitmusTest,
    lineBytes: number,
  ) {
    const aligned = (bytes: number): number => Math.ceil(bytes / lineBytes) * lineBytes;
    let end = 0;
    const entries: number[] = (this.entries = []);
    this.threads = test.threads.map((statements) => {
      entries.push(end);
      const assembly = assembleThread(test.path, statements, end);
      end += aligned(assembly.bytes.length);
      return assembly;
    });
    this.code = new Uint8Array(end);
    this.threads.forEach(({ bytes }, thread) => this.code.set(bytes, entries[thread]));

    end = this.dataOffset = pageCeiling(end);
    const usual = usesOnlyDoublewords(test) ? DOUBLEWORD : WORD;
    this.variables = [...test.variables].map(([name, { type = usual, elements }]) => {
      const placed = {
        name,
        offset: end,
        type,
        sizeBytes: Math.max(elements * type.sizeBytes, DOUBLEWORD.sizeBytes),
      };
      end += aligned(placed.sizeBytes);
      return placed;
    });
    this.sizeBytes = pageCeiling(end + 1);
  }

  variable(name: string): PlacedVariable {
    const placed = this.variables.find((variable) => variable.name === name);
    if (!placed) throw new Error(`The variable ${name} was not placed`);
    return placed;
  }

  typeOf(location: Location): IntegerType {
    if ('variable' in location) return this.variable(location.variable).type;
    return this.test.registerTypes.get(nameOf(location)) ?? DOUBLEWORD;
  }

  label(thread: number, label: string, line: number): number {
    const offset = this.threads[thread].labels.get(label.toLowerCase());
    if (offset !== undefined) return offset;
    throw errorAt(
      this.test.path,
      line,
      `P${thread} has no label ${label}.`,
      'Define it, or correct the spelling.',
    );
  }

  /** The line of a thread's last instruction at or before an offset. */
  lineAt(thread: number, offset: number): number {
    const before = [...this.threads[thread].labels].filter(
      ([name, at]) => name.startsWith(LINE_LABEL) && at <= offset,
    );
    return Number(before.at(-1)?.[0].slice(LINE_LABEL.length) ?? 1);
  }
}

/** Each statement is put on the line that it has in the file, so that the assembler's errors name that. */
function assembleThread(path: string, statements: readonly Statement[], origin: number): Assembly {
  const lines = new Array<string>(statements.at(-1)?.line ?? 0).fill('');
  for (const { line, text } of statements) {
    if (/(^|:)\s*\./.test(text))
      throw errorAt(path, line, 'A litmus test has no directives.', 'Write an instruction.');
    lines[line - 1] += `${lines[line - 1] ? ';' : `${LINE_LABEL}${line}:`} ${standardSpelling(text)}`;
  }
  try {
    return assemble([...lines, EPILOGUE].join('\n'), origin);
  } catch (error) {
    const [, line, problem] = (error instanceof DremError && /^Line (\d+): (.*)/s.exec(error.problem)) || [];
    throw line ? errorAt(path, Number(line), problem, (error as DremError).remedy) : error;
  }
}

/** The herd tools spell a few instructions their own way. Under both our models, plain loads acquire and stores release. */
function standardSpelling(text: string): string {
  return text
    .toLowerCase()
    .replace(/\b([ls][bhwd]u?)(\.aq|\.rl|\.aqrl)+\b/, '$1')
    .replace('.aq.rl', '.aqrl')
    .replace(/\b(jalr\s+\w+\s*,)\s*(\w+)\s*,\s*(-?\w+)$/, '$1$3($2)')
    .replace(/\b((?:lr|sc|amo[a-z]+)\.[wd]\b[^(]*,)\s*0\s*\(/, '$1(');
}

/** The herd tools do not size an undeclared variable, so its accesses must. */
function usesOnlyDoublewords({ threads }: LitmusTest): boolean {
  const accesses = threads
    .flat()
    .map(({ text }) => /\b(?:[ls]|(?:lr|sc|amo[a-z]+)\.)([bhwd])u?\b(?!:)/i.exec(text)?.[1]);
  const widths = new Set(accesses.flatMap((width) => width?.toLowerCase() ?? []));
  return widths.size === 1 && widths.has('d');
}
