/** Wraps assembly in a position-independent ELF file. Its one segment holds its headers and then the code. */
import { assemble } from '../../isa/assembler.js';
import { PAGE_BYTES } from '../../memory/address-space.js';

/** 64 bits, little-endian, version 1. */
const IDENTITY = '\x7fELF\x02\x01\x01';
const HEADER_BYTES = 64;
const PROGRAM_HEADER_BYTES = 56;
const ENTRY = 128;
const [ET_DYN, EM_RISCV, EV_CURRENT, EF_RISCV_FLOAT_ABI_DOUBLE] = [3, 243, 1, 4];
const [PT_LOAD, PF_X, PF_R] = [1, 1, 4];

export function executable(source: string): Uint8Array {
  const file = Buffer.concat([Buffer.alloc(ENTRY), assemble(source, ENTRY).bytes]);
  file.write(IDENTITY, 'latin1');
  file.writeUInt16LE(ET_DYN, 16); // e_type
  file.writeUInt16LE(EM_RISCV, 18); // e_machine
  file.writeUInt32LE(EV_CURRENT, 20); // e_version
  file.writeUInt32LE(ENTRY, 24); // e_entry
  file.writeUInt32LE(HEADER_BYTES, 32); // e_phoff
  file.writeUInt32LE(EF_RISCV_FLOAT_ABI_DOUBLE, 48); // e_flags
  file.writeUInt16LE(HEADER_BYTES, 52); // e_ehsize
  file.writeUInt16LE(PROGRAM_HEADER_BYTES, 54); // e_phentsize
  file.writeUInt16LE(1, 56); // e_phnum

  const segment = file.subarray(HEADER_BYTES);
  segment.writeUInt32LE(PT_LOAD, 0); // p_type
  segment.writeUInt32LE(PF_R | PF_X, 4); // p_flags
  segment.writeUInt32LE(file.length, 32); // p_filesz
  segment.writeUInt32LE(file.length, 40); // p_memsz
  segment.writeUInt32LE(PAGE_BYTES, 48); // p_align
  return file;
}
