/** The header of one unit of `.debug_line`, in DWARF 2 to 5. Damage throws a `RangeError`. */
import { ByteReader } from './byte-reader.js';
import { cString } from './elf.js';

const FORM = { string: 0x08, block: 0x09, strp: 0x0e, udata: 0x0f, lineStrp: 0x1f };
const FIXED_FORM_BYTES: Partial<Record<number, number>> = { 0x0b: 1, 0x05: 2, 0x06: 4, 0x07: 8, 0x1e: 16 };
const CONTENT = { path: 1, directory: 2 };
const MAX_HEADER_BYTES = 2 ** 18;

/** `.debug_str` and `.debug_line_str`. */
export interface StringSections {
  readonly general: Buffer;
  readonly line: Buffer;
}

export interface LineHeader {
  readonly minInstructionBytes: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** For each standard opcode, from 1. */
  readonly operandCounts: Buffer;
  readonly program: Buffer;
  /** A file's path, relative to where it was compiled if it lies there. */
  fileName(index: number): string | undefined;
}

/** `path` starts at the name, and ends at a terminator or by itself. */
interface Entry {
  path: Buffer;
  directory: number;
}

const NO_ENTRY: Readonly<Entry> = { path: Buffer.alloc(0), directory: 0 };

/** `unit` follows the unit's length, and `offsetBytes` is 8 in 64-bit DWARF. */
export function readLineHeader(unit: Buffer, offsetBytes: number, strings: StringSections): LineHeader {
  const whole = new ByteReader(unit);
  const version = whole.fixed(2);
  if (version < 2 || version > 5) throw new RangeError('Unknown version of DWARF');
  if (version === 5) whole.take(2); // The sizes of addresses and segment selectors.
  const reader = new ByteReader(whole.take(whole.fixed(offsetBytes)).subarray(0, MAX_HEADER_BYTES));
  const minInstructionBytes = reader.byte();
  reader.take(version >= 4 ? 2 : 1); // Operations per instruction, and the default of is_stmt.
  const lineBase = reader.take(1).readInt8();
  const [lineRange, opcodeBase] = reader.take(2);
  if (lineRange === 0) throw new RangeError('An empty range of lines');
  const operandCounts = reader.take(opcodeBase - 1);

  const [directories, files] = [false, true].map((areFiles) =>
    version === 5 ? describedEntries(reader, offsetBytes, strings) : plainEntries(reader, areFiles),
  );
  function fileName(index: number): string | undefined {
    const file = files[index] ?? NO_ENTRY;
    const name = cString(file.path, 0);
    // Directory 0 is where the compiler ran.
    const folder = file.directory === 0 ? '' : cString((directories[file.directory] ?? NO_ENTRY).path, 0);
    return name === '' ? undefined : folder === '' || name.startsWith('/') ? name : `${folder}/${name}`;
  }
  const program = unit.subarray(whole.at);
  return { minInstructionBytes, lineBase, lineRange, opcodeBase, operandCounts, program, fileName };
}

/** Before DWARF 5, entries count from 1 and an empty name ends them. */
function plainEntries(reader: ByteReader, areFiles: boolean): Entry[] {
  const entries = [NO_ENTRY];
  for (let path = reader.string(); path.length > 0; path = reader.string()) {
    const [directory] = areFiles ? [reader.leb(), reader.leb(), reader.leb()] : [0];
    entries.push({ path, directory });
  }
  return entries;
}

/** In DWARF 5, a table first says which fields its entries have. */
function describedEntries(reader: ByteReader, offsetBytes: number, strings: StringSections): Entry[] {
  const format = Array.from({ length: reader.byte() }, () => ({ content: reader.leb(), form: reader.leb() }));
  const count = reader.leb();
  if (count > reader.bytes.length) throw new RangeError('Too many files');

  function field(form: number): number | Buffer {
    if (form === FORM.string) return reader.string();
    if (form === FORM.strp) return strings.general.subarray(reader.fixed(offsetBytes));
    if (form === FORM.lineStrp) return strings.line.subarray(reader.fixed(offsetBytes));
    if (form === FORM.udata) return reader.leb();
    if (form === FORM.block) return reader.take(reader.leb());
    const sizeBytes = FIXED_FORM_BYTES[form];
    if (sizeBytes === undefined) throw new RangeError('Unknown form');
    return reader.fixed(sizeBytes);
  }

  return Array.from({ length: count }, () => {
    const entry = { ...NO_ENTRY };
    for (const { content, form } of format) {
      const value = field(form);
      if (content === CONTENT.path && typeof value !== 'number') entry.path = value;
      if (content === CONTENT.directory && typeof value === 'number') entry.directory = value;
    }
    return entry;
  });
}
