/** Remembers something about each decoded instruction, so that a handler works it out once. */
import { STEP } from '../../../common/random.js';
import type { Decoded } from '../../../isa/instruction.js';
import { sourcesOf } from '../common/operands.js';

const SLOT_BITS = 14;

/** `derive` must depend on the instruction's bits alone. */
export function byInstruction<Value>(derive: (op: Decoded) => Value): (op: Decoded) => Value {
  const recent = new Array<{ word: number; value: Value } | undefined>(1 << SLOT_BITS).fill(undefined);
  return (op) => {
    const { word } = op;
    const slot = Math.imul(word, STEP) >>> (32 - SLOT_BITS);
    const known = recent[slot];
    return known?.word === word ? known.value : (recent[slot] = { word, value: derive(op) }).value;
  };
}

/** An instruction's first two source registers. */
export const sources = byInstruction((op) => {
  const [left, right] = sourcesOf(op);
  return { left, right };
});
