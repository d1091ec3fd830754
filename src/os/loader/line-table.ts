/**
 * Source lines for addresses, from DWARF's `.debug_line`. The file is untrusted: a damaged unit gives no
 * lines, and the work is bounded by the size of the section.
 */
import { inflateSync } from 'node:zlib';
import { ByteReader } from './byte-reader.js';
import type { Elf, Section } from './elf.js';
import { readLineHeader, type LineHeader, type StringSections } from './line-header.js';

const MAX_SECTION_BYTES = 2 ** 25;
const MAX_UNITS = 2 ** 16;
const MAX_STRETCHES = 2 ** 19;
/** A lookup runs through at most this many rows, and this much of the program. */
const ROWS_PER_STRETCH = 256;
const MAX_STRETCH_BYTES = 2 ** 16;
const COMPRESSED = 0x800;
const COMPRESSION_HEADER_BYTES = 24;
const DWARF_64 = 0xffff_ffff;

const OPCODE = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  constAddPc: 8,
  fixedAdvancePc: 9,
};
const EXTENDED = { endSequence: 1, setAddress: 2 };

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** The registers of DWARF's line machine, and where it is in its program. */
interface Row {
  at: number;
  address: number;
  file: number;
  line: number;
  endsSequence: boolean;
}

const FIRST_ROW: Readonly<Row> = { at: 0, address: 0, file: 1, line: 1, endsSequence: false };

/** Consecutive rows, kept as the first of them. */
interface Stretch {
  readonly header: () => LineHeader;
  readonly first: Row;
  endAddress: number;
}

export class LineTable {
  private readonly stretches: Stretch[] = [];

  constructor(elf: Elf) {
    const sections = elf.sections();
    const [lines, general, line] = ['.debug_line', '.debug_str', '.debug_line_str'].map((name) =>
      contentsOf(sections.find((section) => section.name === name)),
    );
    const reader = new ByteReader(lines);
    unlessDamaged(() => {
      for (let units = 0; !reader.done && units < MAX_UNITS; units++) {
        const length = reader.fixed(4);
        const unit = reader.take(length === DWARF_64 ? reader.fixed(8) : length);
        unlessDamaged(() => this.index(unit, length === DWARF_64 ? 8 : 4, { general, line }));
      }
    });
  }

  /** `address` is as the file's own symbols give it. */
  at(address: number): SourceLine | undefined {
    const stretch = this.stretches.find(
      ({ first, endAddress }) => first.address <= address && address < endAddress,
    );
    if (!stretch) return undefined;
    const header = stretch.header();
    const program = header.program.subarray(0, stretch.first.at + MAX_STRETCH_BYTES);
    let { file, line } = stretch.first;
    unlessDamaged(() => {
      for (const row of rowsAfter({ ...header, program }, stretch.first)) {
        if (row.address > address) return;
        ({ file, line } = row);
      }
    });
    const name = header.fileName(file);
    return name !== undefined && line > 0 ? { file: name, line } : undefined;
  }

  private index(unit: Buffer, offsetBytes: number, strings: StringSections): void {
    // Tables of files are large and seldom wanted, so a header is read again instead of kept.
    const header = (): LineHeader => readLineHeader(unit, offsetBytes, strings);
    let open: Stretch | undefined;
    let rows = 0;
    let discarded = false;
    for (const row of rowsAfter(header(), FIRST_ROW)) {
      // The linker leaves the lines of code that it has dropped at address 0.
      if (rows === 0) discarded = row.address === 0;
      if (open) open.endAddress = row.address;
      if (row.endsSequence) [open, rows] = [undefined, 0];
      else if (rows++ % ROWS_PER_STRETCH === 0 && !discarded) {
        if (this.stretches.length === MAX_STRETCHES) return;
        this.stretches.push((open = { header, first: { ...row }, endAddress: row.address }));
      }
    }
  }
}

/** Runs the line program on from a row. Every row is the same object, changed in place. */
function* rowsAfter(header: LineHeader, from: Row): Generator<Readonly<Row>> {
  const { opcodeBase, lineBase, lineRange, minInstructionBytes, operandCounts } = header;
  const reader = new ByteReader(header.program, from.at);
  const row = { ...from };
  const stepOf = (opcode: number): number =>
    Math.floor((opcode - opcodeBase) / lineRange) * minInstructionBytes;
  while (!reader.done) {
    const opcode = reader.byte();
    if (opcode >= opcodeBase) {
      row.address += stepOf(opcode);
      row.line += lineBase + ((opcode - opcodeBase) % lineRange);
    } else if (opcode === OPCODE.extended) {
      const length = reader.leb();
      const extended = reader.byte();
      const operand = reader.fixed(length - 1);
      if (extended === EXTENDED.setAddress) row.address = operand;
      row.endsSequence = extended === EXTENDED.endSequence;
    } else if (opcode === OPCODE.advancePc) row.address += reader.leb() * minInstructionBytes;
    else if (opcode === OPCODE.advanceLine) row.line += reader.leb(true);
    else if (opcode === OPCODE.setFile) row.file = reader.leb();
    else if (opcode === OPCODE.constAddPc) row.address += stepOf(0xff);
    else if (opcode === OPCODE.fixedAdvancePc) row.address += reader.fixed(2);
    else for (let left = operandCounts[opcode - 1]; left > 0; left--) reader.leb();

    row.at = reader.at;
    if (opcode >= opcodeBase || opcode === OPCODE.copy || row.endsSequence) yield row;
    if (row.endsSequence) Object.assign(row, FIRST_ROW);
  }
}

function contentsOf(section: Section | undefined): Buffer {
  if (!section) return Buffer.alloc(0);
  if (!(section.flags & COMPRESSED)) return section.bytes.subarray(0, MAX_SECTION_BYTES);
  try {
    return inflateSync(section.bytes.subarray(COMPRESSION_HEADER_BYTES), {
      maxOutputLength: MAX_SECTION_BYTES,
    });
  } catch {
    return Buffer.alloc(0);
  }
}

function unlessDamaged(read: () => void): void {
  try {
    read();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}
