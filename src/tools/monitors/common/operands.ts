/** An instruction's registers in one numbering, for monitors that keep metadata for each. */
import type { Decoded } from '../../../isa/instruction.js';
import type { OperandName } from '../../../isa/operands.js';
import { DISCARD } from '../../../isa/registers.js';

/** The integer registers come first, then the one that takes writes to x0, then the floating-point ones. */
const FIRST_FLOAT = DISCARD + 1;
export const REGISTERS = FIRST_FLOAT + 32;

const has = (op: Decoded, name: OperandName): boolean => op.instruction.operands.includes(name);

/** DISCARD if it writes none. */
export function destinationOf(op: Decoded): number {
  return has(op, 'fd') ? FIRST_FLOAT + op.rd : has(op, 'rd') ? op.rd : DISCARD;
}

/** Its first, second and third source. A missing one is x0. */
export function sourcesOf(op: Decoded): [number, number, number] {
  return [
    has(op, 'fs1') ? FIRST_FLOAT + op.rs1 : has(op, 'rs1') ? op.rs1 : 0,
    has(op, 'fs2') ? FIRST_FLOAT + op.rs2 : has(op, 'rs2') ? op.rs2 : 0,
    has(op, 'fs3') ? FIRST_FLOAT + op.rs3 : 0,
  ];
}

/** How an instruction reaches memory, at `x[rs1] + imm`. */
export interface MemoryUse {
  /** An `amo` both loads and stores, and a `swap` is one that stores its operand unchanged. */
  readonly kind: 'load' | 'store' | 'lr' | 'sc' | 'amo' | 'swap';
  readonly sizeBytes: number;
  /** It fills the rest of its destination with the sign. */
  readonly signed: boolean;
  /** The register that it loads, and the one that it stores. */
  readonly destination: number;
  readonly source: number;
}

const SIZES: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, d: 8 };

export function memoryUseOf(op: Decoded): MemoryUse | undefined {
  const { name, unit } = op.instruction;
  if (unit !== 'load' && unit !== 'store' && unit !== 'atomic') return undefined;
  const [stem] = name.split('.');
  const atomic = stem === 'lr' || stem === 'sc' ? stem : stem === 'amoswap' ? 'swap' : 'amo';
  return {
    kind: unit === 'atomic' ? atomic : unit,
    sizeBytes: SIZES[name[name.length - (name.endsWith('u') ? 2 : 1)]],
    signed: !name.endsWith('u') && !name.startsWith('f'),
    destination: destinationOf(op),
    source: sourcesOf(op)[1],
  };
}

/** Whether it only moves bits from one register to another, of either kind. */
export function isFloatMove({ instruction: { name }, rs1, rs2 }: Decoded): boolean {
  return name.startsWith('fmv.') || (name.startsWith('fsgnj.') && rs1 === rs2);
}

/** Such an `sc` must keep its destination's metadata until it has stored it. */
export function overwritesWhatItStores(op: Decoded): boolean {
  return memoryUseOf(op)?.kind === 'sc' && op.rd === op.rs2;
}

/** Whether it computes 32 bits, and fills the rest of its destination from them. */
export function hasWordResult({ instruction: { name } }: Decoded): boolean {
  return name.startsWith('f') ? /^fmv.*w/.test(name) : name.endsWith('w');
}

/** The register whose metadata an instruction sets without loading it. DISCARD if there is none. */
export function computedRegisterOf(op: Decoded): number {
  const use = memoryUseOf(op);
  return use && use.kind !== 'sc' ? DISCARD : destinationOf(op);
}

/** Whether that register owes nothing to the sources: it gets a link, a status, a CSR, or a value less itself. */
export function ignoresSources({ instruction: { name, unit }, rs1, rs2 }: Decoded): boolean {
  return (
    unit === 'atomic' || unit === 'jump' || unit === 'system' || (rs1 === rs2 && /^(xor|subw?)$/.test(name))
  );
}
