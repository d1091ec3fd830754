/** The memory access that an instruction makes, at `x[rs1] + imm`. */
import type { Decoded } from '../isa/instruction.js';

const SIZES: Record<string, number> = { b: 1, h: 2, w: 4, d: 8 };

export function accessOf({
  instruction: { name, unit },
}: Decoded): { sizeBytes: number; isWrite: boolean } | undefined {
  if (unit !== 'load' && unit !== 'store' && unit !== 'atomic') return undefined;
  const [, width] = /([bhwd])u?$/.exec(name) ?? [];
  return { sizeBytes: SIZES[width], isWrite: unit !== 'load' && !name.startsWith('lr.') };
}
