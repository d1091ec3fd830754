/** Reads a 64-bit RISC-V ELF file, and explains what is wrong with anything else. The file is untrusted. */
import { readFileSync, statSync } from 'node:fs';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { EXECUTE, PAGE_BYTES, READ, WRITE } from '../../memory/address-space.js';

export const PROGRAM_HEADER_BYTES = 56;
/** The most that an image may span in memory. */
export const MAX_IMAGE_BYTES = 2 ** 30;
const MAX_FILE_BYTES = 2 ** 29;
const MAX_PROGRAM_HEADERS = 256;
const MAX_SECTION_NAME_BYTES = 256;
const HEADER_BYTES = 64;
const SECTION_HEADER_BYTES = 64;
const MAX_NAME_BYTES = 4096;
/** No segment may end beyond this. */
const MAX_ADDRESS = 2 ** 36;

/** Where the fields of the file's header are. */
// prettier-ignore
const HEADER = {
  wordSize: 4, byteOrder: 5, type: 16, machine: 18, entry: 24, programHeaders: 32, sectionHeaders: 40,
  programHeaderBytes: 54, programHeaderCount: 56, sectionCount: 60, sectionOfNames: 62,
};
const WORDS_OF_64_BITS = 2;
const BYTE_ORDER = { little: 1, big: 2 };
const SEGMENT_FLAGS = { execute: 1, write: 2, read: 4 };
const RISCV = 243;
const MACHINES: Partial<Record<number, string>> = {
  3: 'x86',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC',
  40: 'Arm',
  62: 'x86-64',
  183: 'AArch64',
};
const TYPES = { relocatable: 1, fixed: 2, positionIndependent: 3 };

export const SEGMENT = { load: 1, dynamic: 2, interpreter: 3, tls: 7, stack: 0x6474e551, relro: 0x6474e552 };

const COMPILE = 'Build it with riscv64-linux-gnu-gcc, or give drem the C source.';
const REBUILD = 'Build or copy it again.';

export interface Segment {
  readonly type: number;
  readonly permissions: number;
  readonly offset: number;
  readonly address: number;
  readonly fileBytes: number;
  readonly memoryBytes: number;
  readonly alignBytes: number;
}

export interface Section {
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly bytes: Buffer;
  readonly link: number;
  readonly alignBytes: number;
}

export function readElf(path: string, what = 'program'): Elf {
  try {
    // Merely opening a FIFO or a device can block, or act on it.
    const status = statSync(path);
    if (!status.isFile())
      throw new Error(status.isDirectory() ? 'it is a directory' : 'it is not a regular file');
    if (status.size > MAX_FILE_BYTES) throw new Error('it is larger than 512 MiB');
    return new Elf(path, readFileSync(path));
  } catch (error) {
    if (error instanceof DremError) throw error;
    const problem = `Cannot read the ${what} ${printable(path)}: ${hostReason(error)}.`;
    throw new DremError(problem, 'Give the path of a RISC-V Linux executable.');
  }
}

export class Elf {
  readonly bytes: Buffer;
  readonly positionIndependent: boolean;
  readonly entry: number;
  readonly programHeaderOffset: number;
  readonly segments: readonly Segment[];
  /** The loadable segments, in order of address. */
  readonly loads: readonly Segment[];
  readonly interpreter: string | undefined;

  constructor(
    readonly path: string,
    contents: Uint8Array,
  ) {
    this.bytes = Buffer.from(contents.buffer, contents.byteOffset, contents.length);
    this.checkIdentity();
    this.positionIndependent = this.bytes.readUInt16LE(HEADER.type) === TYPES.positionIndependent;
    this.entry = this.word(HEADER.entry);
    this.programHeaderOffset = this.word(HEADER.programHeaders);
    this.segments = this.readSegments();
    this.loads = this.segments.filter(({ type, memoryBytes }) => type === SEGMENT.load && memoryBytes > 0);
    this.checkLoads();
    const interpreter = this.segment(SEGMENT.interpreter);
    this.interpreter = interpreter && cString(this.slice(interpreter.offset, interpreter.fileBytes), 0);
    if (this.interpreter === '') this.inconsistent('it names no interpreter');
  }

  /** The first address of the image, and the one after its last. */
  get extent(): [start: number, end: number] {
    const last = this.loads[this.loads.length - 1];
    return [this.loads[0].address, last.address + last.memoryBytes];
  }

  segment(type: number): Segment | undefined {
    return this.segments.find((segment) => segment.type === type);
  }

  /** Running a program needs no sections, so damage to them leaves them empty instead of failing. */
  sections(): Section[] {
    const table = this.slice(
      this.word(HEADER.sectionHeaders),
      this.bytes.readUInt16LE(HEADER.sectionCount) * SECTION_HEADER_BYTES,
    );
    const headers = Array.from({ length: Math.floor(table.length / SECTION_HEADER_BYTES) }, (_, index) =>
      table.subarray(index * SECTION_HEADER_BYTES),
    );
    const field = (header: Buffer, at: number): number => Number(header.readBigUInt64LE(at));
    const contents = (header: Buffer): Buffer => this.slice(field(header, 24), field(header, 32));
    const names = headers.at(this.bytes.readUInt16LE(HEADER.sectionOfNames));
    return headers.map((header) => ({
      name: names ? cString(contents(names), header.readUInt32LE(0), MAX_SECTION_NAME_BYTES) : '',
      type: header.readUInt32LE(4),
      flags: field(header, 8),
      address: field(header, 16),
      bytes: contents(header),
      link: header.readUInt32LE(40),
      alignBytes: field(header, 48),
    }));
  }

  /** The bytes of the file that are loaded from an address on. */
  bytesAt(address: number): Buffer {
    const load = this.loads.find(
      (each) => address >= each.address && address < each.address + each.fileBytes,
    );
    if (!load) return Buffer.alloc(0);
    return this.slice(load.offset + address - load.address, load.address + load.fileBytes - address);
  }

  slice(offset: number, length: number): Buffer {
    return this.bytes.subarray(offset, offset + length);
  }

  private word(offset: number): number {
    return Number(this.bytes.readBigUInt64LE(offset));
  }

  private checkIdentity(): void {
    const { bytes } = this;
    if (bytes.length === 0) this.refuse('is empty', REBUILD);
    if (bytes.toString('latin1', 0, 2) === '#!') {
      this.refuse('is a script', 'Run a RISC-V build of its interpreter, with the script as an argument.');
    }
    if (!'\x7fELF'.startsWith(bytes.toString('latin1', 0, 4)))
      this.refuse('is not an ELF executable', COMPILE);
    if (bytes.length < HEADER_BYTES) this.refuse('is truncated: it ends inside its header', REBUILD);
    const order = bytes[HEADER.byteOrder];
    const machine =
      order === BYTE_ORDER.big ? bytes.readUInt16BE(HEADER.machine) : bytes.readUInt16LE(HEADER.machine);
    if (machine !== RISCV)
      this.refuse(`is for ${MACHINES[machine] ?? `machine ${machine}`}, not RISC-V`, COMPILE);
    if (bytes[HEADER.wordSize] !== WORDS_OF_64_BITS)
      this.refuse('is a 32-bit program', 'Build it with -march=rv64gc -mabi=lp64d.');
    if (order !== BYTE_ORDER.little) this.refuse('is big-endian', COMPILE);
    const type = bytes.readUInt16LE(HEADER.type);
    if (type === TYPES.relocatable) this.refuse('is an object file', 'Link it first: compile without -c.');
    if (type !== TYPES.fixed && type !== TYPES.positionIndependent)
      this.refuse('is not an executable', COMPILE);
  }

  private readSegments(): Segment[] {
    const count = this.bytes.readUInt16LE(HEADER.programHeaderCount);
    if (
      this.bytes.readUInt16LE(HEADER.programHeaderBytes) !== PROGRAM_HEADER_BYTES ||
      count > MAX_PROGRAM_HEADERS
    ) {
      this.inconsistent('its program headers have an impossible size');
    }
    if (this.programHeaderOffset + count * PROGRAM_HEADER_BYTES > this.bytes.length) {
      this.refuse('is truncated: it ends before its program headers do', REBUILD);
    }
    return Array.from({ length: count }, (_, index) => {
      const at = this.programHeaderOffset + index * PROGRAM_HEADER_BYTES;
      const flags = this.bytes.readUInt32LE(at + 4);
      return {
        type: this.bytes.readUInt32LE(at),
        permissions:
          (flags & SEGMENT_FLAGS.read ? READ : 0) |
          (flags & SEGMENT_FLAGS.write ? WRITE : 0) |
          (flags & SEGMENT_FLAGS.execute ? EXECUTE : 0),
        offset: this.word(at + 8),
        address: this.word(at + 16),
        fileBytes: this.word(at + 32),
        memoryBytes: this.word(at + 40),
        alignBytes: this.word(at + 48),
      };
    });
  }

  private checkLoads(): void {
    if (this.loads.length === 0) this.inconsistent('it has nothing to load');
    let reached = 0;
    for (const { offset, address, fileBytes, memoryBytes } of this.loads) {
      if (offset + fileBytes > this.bytes.length && fileBytes > 0) {
        this.refuse(
          `is truncated: it has ${this.bytes.length} bytes, and a segment ends beyond them`,
          REBUILD,
        );
      }
      if (fileBytes > memoryBytes) this.inconsistent('a segment is larger in the file than in memory');
      if (address < reached) this.inconsistent('its segments overlap or are out of order');
      if (address + memoryBytes > MAX_ADDRESS) this.inconsistent('a segment lies outside the address space');
      if (fileBytes > 0 && (address - offset) % PAGE_BYTES !== 0)
        this.inconsistent('a segment is misaligned');
      reached = address + memoryBytes;
    }
    const [start, end] = this.extent;
    if (end - (this.positionIndependent ? 0 : start) > MAX_IMAGE_BYTES) {
      this.refuse('spans more than 1 GiB of memory', 'Allocate its largest arrays at run time.');
    }
  }

  private inconsistent(how: string): never {
    this.refuse(`is inconsistent: ${how}`, REBUILD);
  }

  refuse(predicate: string, remedy: string): never {
    throw new DremError(`${printable(this.path)} ${predicate}.`, remedy);
  }
}

export function cString(bytes: Buffer, offset: number, maxBytes = MAX_NAME_BYTES): string {
  const rest = bytes.subarray(offset, offset + maxBytes);
  const end = rest.indexOf(0);
  return rest.toString('utf8', 0, end < 0 ? rest.length : end);
}
