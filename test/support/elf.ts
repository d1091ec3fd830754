/**
 * Small Linux executables made from assembly, so that tests need no cross compiler. They are static
 * and position independent, without relocations: reach labels with `la`, since `.8byte label` gives
 * only the offset in the image. An address in the image equals its offset in the file.
 */
import { assemble, type Assembly } from '../../src/isa/assembler.js';

/** The headers have the first page of the text segment to themselves. */
export const TEXT_ADDRESS = 0x1000;

const PAGE_BYTES = 4096;
const HEADER_BYTES = 64;
const SEGMENT_BYTES = 56;
const SECTION_BYTES = 64;
const SYMBOL_BYTES = 24;

const ET_DYN = 3;
const EM_RISCV = 243;
const EF_RVC_DOUBLE_ABI = 5;
const PT_LOAD = 1;
const [PF_X, PF_W, PF_R] = [1, 2, 4];
const [SHT_PROGBITS, SHT_SYMTAB, SHT_STRTAB] = [1, 2, 3];
const [SHF_WRITE, SHF_ALLOC, SHF_EXECINSTR] = [1, 2, 4];
const [GLOBAL_OBJECT, GLOBAL_FUNCTION] = [0x11, 0x12];
const SECTION = { text: 1, data: 2, symtab: 3, strtab: 4 };

/** Little-endian fields, with one digit in `widths` for the bytes of each. */
function record(widths: string, ...values: number[]) {
  return Buffer.concat(
    values.map((value, i) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, Number(widths[i]))),
  );
}

/** Code, and then after a `.data` line, writable data. Execution starts at `_start`. */
export function elfFromAssembly(source: string): Uint8Array {
  return elfFromImage(assemble(source, TEXT_ADDRESS));
}

/** For a test that also needs the labels. The image must be assembled at TEXT_ADDRESS. */
export function elfFromImage({ bytes, labels, dataAddress }: Assembly): Uint8Array {
  const entry = labels.get('_start');
  if (entry === undefined) throw new Error('The program needs a _start label');
  const end = TEXT_ADDRESS + bytes.length;
  const textEnd = dataAddress ?? end;

  let strings = '\0';
  const intern = (name: string) => (strings += `${name}\0`).length - name.length - 1;

  // Each symbol reaches to the next one at a higher address, or to the end of its section.
  const addresses = [...labels.values()];
  const symbols = [...labels].map(([name, address]) => {
    const inData = dataAddress !== undefined && address >= dataAddress;
    const limit = Math.min(addresses.find((other) => other > address) ?? end, inData ? end : textEnd);
    const [info, section] = inData ? [GLOBAL_OBJECT, SECTION.data] : [GLOBAL_FUNCTION, SECTION.text];
    return record('411288', intern(name), info, 0, section, address, limit - address);
  });
  const symtab = Buffer.concat([Buffer.alloc(SYMBOL_BYTES), ...symbols]);
  const names = ['.text', '.data', '.symtab', '.strtab'].map(intern);

  const symtabAt = Math.ceil(end / 8) * 8;
  const strtabAt = symtabAt + symtab.length;
  const sectionsAt = Math.ceil((strtabAt + strings.length) / 8) * 8;

  const loaded = (name: number, flags: number, from: number, to: number) =>
    record('4488884488', name, SHT_PROGBITS, SHF_ALLOC | flags, from, from, to - from, 0, 0, 1, 0);
  const sections = [
    Buffer.alloc(SECTION_BYTES),
    loaded(names[0], SHF_EXECINSTR, TEXT_ADDRESS, textEnd),
    loaded(names[1], SHF_WRITE, textEnd, end),
    record(
      '4488884488',
      names[2],
      SHT_SYMTAB,
      0,
      0,
      symtabAt,
      symtab.length,
      SECTION.strtab,
      1,
      8,
      SYMBOL_BYTES,
    ),
    record('4488884488', names[3], SHT_STRTAB, 0, 0, strtabAt, strings.length, 0, 0, 1, 0),
  ];

  const segment = (flags: number, from: number, to: number) =>
    record('44888888', PT_LOAD, flags, from, from, from, to - from, to - from, PAGE_BYTES);
  const segments = [segment(PF_R | PF_X, 0, textEnd)];
  if (end > textEnd) segments.push(segment(PF_R | PF_W, textEnd, end));

  const headers = Buffer.concat([
    Buffer.from('\x7fELF\x02\x01\x01'.padEnd(16, '\0'), 'latin1'),
    record('2248884', ET_DYN, EM_RISCV, 1, entry, HEADER_BYTES, sectionsAt, EF_RVC_DOUBLE_ABI),
    record(
      '222222',
      HEADER_BYTES,
      SEGMENT_BYTES,
      segments.length,
      SECTION_BYTES,
      sections.length,
      SECTION.strtab,
    ),
    ...segments,
  ]);

  const file = new Uint8Array(sectionsAt + sections.length * SECTION_BYTES);
  file.set(headers);
  file.set(bytes, TEXT_ADDRESS);
  file.set(symtab, symtabAt);
  file.set(Buffer.from(strings, 'latin1'), strtabAt);
  file.set(Buffer.concat(sections), sectionsAt);
  return file;
}
