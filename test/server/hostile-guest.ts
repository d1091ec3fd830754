/** A guest whose output, file name and symbols try to be markup and terminal commands. It diverges by printing an address. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assemble } from '../../src/isa/assembler.js';
import { elfFromImage, TEXT_ADDRESS } from '../support/elf.js';

export const MARKUP = '<img src=x onerror=document.title=1>';
const OUTPUT = Buffer.from(`${MARKUP}</pre><b>bold</b>\x1b[2J\u009b31m\u202eevil\n`);

export function writeHostileGuest(folder: string) {
  const image = assemble(
    `
    _start:  li a0, 1
             la a1, text
             li a2, ${OUTPUT.length}
             li a7, 64
             ecall
    culprit: sd sp, 0(sp)
             li a0, 1
             mv a1, sp
             li a2, 8
             ecall
    .data
    text:    .byte ${[...OUTPUT].join(', ')}`,
    TEXT_ADDRESS,
  );
  const labels = new Map(
    [...image.labels].map(([name, at]) => [name === 'culprit' ? `${MARKUP}\x1b[1m` : name, at]),
  );
  const path = join(folder, MARKUP);
  writeFileSync(path, elfFromImage({ ...image, labels }));
  return path;
}
