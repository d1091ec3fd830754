/** A dynamically linked executable and a sysroot for it, made without a cross compiler. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assemble } from '../../src/isa/assembler.js';
import { SEGMENT } from '../../src/os/loader/elf.js';
import { TEXT_ADDRESS, elfFromImage } from './elf.js';

const INTERPRETER = '/lib/ld-test.so';
const LIBRARY = 'libtest.so';
const [DT_NEEDED, DT_STRTAB, DT_RUNPATH] = [1, 5, 29];

/** It names INTERPRETER and needs `library`. Nothing links it: the interpreter's code is all that runs. */
export function dynamicElf(code: string, library = LIBRARY) {
  const image = assemble(
    `_start: ${code}
    .data
    dynamic: .8byte ${DT_NEEDED}, 0, ${DT_RUNPATH}, ${Buffer.byteLength(library) + 1}, ${DT_STRTAB}, strings, 0, 0
    interpreter: .byte ${[...Buffer.from(`${INTERPRETER}\0`)].join()}
    strings: .byte ${[...Buffer.from(`${library}\0$ORIGIN/lib\0`)].join()}`,
    TEXT_ADDRESS,
  );
  const file = Buffer.from(elfFromImage(image));
  const addSegment = (type: number, from: string, to: string) => {
    const [start, end] = [image.labels.get(from)!, image.labels.get(to)!];
    const count = file.readUInt16LE(56);
    const fields = [type, start, start, start, end - start, end - start, 1];
    fields.forEach((value, i) => file.writeBigUInt64LE(BigInt(value), 64 + 56 * count + 8 * i));
    file.writeUInt16LE(count + 1, 56);
  };
  addSegment(SEGMENT.dynamic, 'dynamic', 'interpreter');
  addSegment(SEGMENT.interpreter, 'interpreter', 'strings');
  return file;
}

export function writeSysroot(folder: string, interpreter: Uint8Array, library: Uint8Array = interpreter) {
  mkdirSync(join(folder, 'lib'), { recursive: true });
  writeFileSync(join(folder, INTERPRETER), interpreter);
  writeFileSync(join(folder, 'lib', LIBRARY), library);
  return folder;
}
