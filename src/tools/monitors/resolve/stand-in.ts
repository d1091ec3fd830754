/** An instruction that the program never ran, for an event whose effect on registers is the same. */
import { assemble } from '../../../isa/assembler.js';
import { decode } from '../../../isa/decoder.js';
import type { Decoded } from '../../../isa/instruction.js';

export const standIn = (assembly: string): Decoded =>
  decode(Buffer.from(assemble(assembly).bytes).readUInt32LE(), 0);
