/**
 * A two-pass assembler for RV64G, the inverse of the disassembler. The first pass gives each
 * statement its address, and the second encodes it. Instructions are never compressed.
 *
 * `.` is the current address. A label of digits may be reused: `1b` is the nearest `1:` before, and
 * `1f` the nearest after. Code comes first, and a `.data` line starts a new page.
 */
import { DremError } from '../common/errors.js';
import { encode } from './assembler/encoder.js';
import { expand } from './assembler/pseudo.js';
import {
  evaluate,
  inRange,
  ofWidth,
  parse,
  stringBytes,
  type Resolve,
  type Statement,
} from './assembler/syntax.js';

export interface Assembly {
  /** Everything from the origin on, data included. */
  readonly bytes: Uint8Array;
  /** The address of each label but the numeric ones, in order of address. */
  readonly labels: ReadonlyMap<string, number>;
  /** Where the `.data` section starts, if there is one. */
  readonly dataAddress?: number;
}

const PAGE_BYTES = 4096;
const MAX_FILL_BYTES = 1n << 30n;
const NOP = [0x13, 0, 0, 0];
const COMPRESSED_NOP = [0x01, 0];
const VALUE_BYTES = new Map(
  Object.entries({ '.byte': 1, '.2byte': 2, '.4byte': 4, '.8byte': 8, '.half': 2, '.word': 4, '.dword': 8 }),
);

/** The size of a statement, and how to write it over zeroed bytes once every label is known. */
interface Piece {
  readonly sizeBytes: number;
  readonly write?: (into: Uint8Array, resolve: Resolve) => void;
}

export function assemble(source: string, origin = 0): Assembly {
  const statements = parse(source);
  const labels = new Labels();
  let address = origin;
  let dataAddress: number | undefined;

  const placed = statements.map((statement, index) =>
    atLine(statement, (): { start: number; piece: Piece } => {
      const start = address;
      for (const label of statement.labels) labels.define(label, index, start);
      if (statement.name === '.data') {
        if (dataAddress === undefined) address += paddingBytes(address, PAGE_BYTES);
        dataAddress ??= address;
        return { start, piece: { sizeBytes: 0 } };
      }
      const known = labels.resolver(index, start, 'Define it before this line, whose size depends on it.');
      const piece = statement.name.startsWith('.')
        ? directive(statement, known, dataAddress !== undefined)
        : instructions(statement, known);
      address += piece.sizeBytes;
      return { start, piece };
    }),
  );

  const bytes = new Uint8Array(address - origin);
  placed.forEach(({ start, piece }, index) => {
    const resolve = labels.resolver(index, start, 'Define it, or correct the spelling.');
    atLine(statements[index], () => piece.write?.(bytes.subarray(start - origin), resolve));
  });
  return { bytes, labels: labels.named, dataAddress };
}

function atLine<Result>({ line }: Statement, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    if (error instanceof DremError) throw new DremError(`Line ${line}: ${error.problem}`, error.remedy);
    throw error;
  }
}

class Labels {
  readonly named = new Map<string, number>();
  private readonly numeric: { label: string; index: number; address: number }[] = [];

  define(label: string, index: number, address: number): void {
    if (this.named.has(label)) throw new DremError(`The label "${label}" is defined twice.`, 'Rename one.');
    if (/^\d+$/.test(label)) this.numeric.push({ label, index, address });
    else this.named.set(label, address);
  }

  /** Labels as the statement with this index and address sees them. */
  resolver(index: number, here: number, remedy: string): Resolve {
    return (name) => {
      const address = name === '.' ? here : (this.named.get(name) ?? this.nearest(name, index));
      if (address === undefined) throw new DremError(`The label "${name}" is unknown.`, remedy);
      return address;
    };
  }

  private nearest(name: string, index: number): number | undefined {
    const after = this.numeric.find((entry) => entry.index > index && `${entry.label}f` === name);
    return (after ?? this.numeric.findLast((entry) => entry.index <= index && `${entry.label}b` === name))
      ?.address;
  }
}

function paddingBytes(address: number, alignBytes: number): number {
  return Math.ceil(address / alignBytes) * alignBytes - address;
}

function instructions({ name, operands }: Statement, known: Resolve): Piece {
  if (name === '') return { sizeBytes: 0 };
  return {
    sizeBytes: 4 * expand(name, operands, known).length,
    write(into, resolve) {
      const view = new DataView(into.buffer, into.byteOffset);
      expand(name, operands, known, resolve).forEach(([mnemonic, ...plain], i) => {
        view.setInt32(4 * i, encode(mnemonic, plain, resolve), true);
      });
    },
  };
}

function directive({ name, operands }: Statement, known: Resolve, inData: boolean): Piece {
  const count = (least: bigint): number =>
    Number(inRange(evaluate(operands.join(), known), least, MAX_FILL_BYTES));
  const widthBytes = VALUE_BYTES.get(name);
  if (widthBytes) return values(operands, widthBytes);
  switch (name) {
    case '.ascii':
      return literal(operands.flatMap(stringBytes));
    case '.asciz':
      return literal(operands.flatMap((text) => [...stringBytes(text), 0]));
    case '.zero':
      return { sizeBytes: count(0n) };
    case '.balign': {
      const sizeBytes = paddingBytes(known('.'), count(1n));
      return inData ? { sizeBytes } : codePadding(sizeBytes);
    }
    case '.text':
      if (inData) throw new DremError('.text follows .data.', 'Put all the code before the data.');
      return { sizeBytes: 0 };
    // Every label is visible already.
    case '.globl':
      return { sizeBytes: 0 };
    default:
      throw new DremError(
        `"${name}" is not a known directive.`,
        'Use .byte, .2byte, .4byte, .8byte, .ascii, .asciz, .zero, .balign or .data.',
      );
  }
}

function literal(bytes: readonly number[]): Piece {
  return { sizeBytes: bytes.length, write: (into) => into.set(bytes) };
}

function values(operands: readonly string[], widthBytes: number): Piece {
  return {
    sizeBytes: widthBytes * operands.length,
    write(into, resolve) {
      const scratch = new BigInt64Array(1);
      const lowBytes = new Uint8Array(scratch.buffer, 0, widthBytes);
      operands.forEach((text, i) => {
        scratch[0] = ofWidth(evaluate(text, resolve), 8 * widthBytes);
        into.set(lowBytes, i * widthBytes);
      });
    },
  };
}

/** Execution may run through it. */
function codePadding(sizeBytes: number): Piece {
  return {
    sizeBytes,
    write(into) {
      if (sizeBytes & 2) into.set(COMPRESSED_NOP, sizeBytes & 1);
      for (let at = sizeBytes & 3; at < sizeBytes; at += NOP.length) into.set(NOP, at);
    },
  };
}
