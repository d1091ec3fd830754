/** Fences, environment calls, Zicsr and Zifencei. */
import type { Counter, Hart } from '../hart.js';
import { family, type Decoded } from '../instruction.js';
import { CSR } from '../registers.js';

const fence = family('sets', 'integer');
const plainFence = family('', 'integer');
const call = family('', 'system');
const csrRegister = family('rd, csr, rs1', 'system');
const csrImmediate = family('rd, csr, uimm', 'system');

const COUNTERS: Partial<Record<number, Counter>> = {
  [CSR.cycle]: 'cycle',
  [CSR.time]: 'time',
  [CSR.instret]: 'instret',
};
const FLOAT_CSRS: Partial<Record<number, 'fflags' | 'frm' | 'fcsr'>> = {
  [CSR.fflags]: 'fflags',
  [CSR.frm]: 'frm',
  [CSR.fcsr]: 'fcsr',
};

/** Reads a CSR into rd and, if `writes`, clears and then sets some of its bits. Counters are read-only. */
function accessCsr(hart: Hart, { rd, imm }: Decoded, writes: boolean, clear: number, set: number): void {
  const register = FLOAT_CSRS[imm];
  const counter = COUNTERS[imm];
  if (register) {
    const old = hart[register];
    if (writes) hart[register] = (old & ~clear) | set;
    hart.setSigned32(rd, old);
  } else if (counter && !writes) {
    hart.setNumber(rd, hart.environment.readCounter(counter));
  } else {
    hart.environment.raise('illegal-instruction');
  }
}

const FENCE = { laterLoads: 0b1010 << 20, earlierStores: 0b0101 << 24 } as const;

/**
 * Total store order lets a load pass an earlier store, and nothing else, so no other fence has work to
 * do. `fence.i` is one: code in writable pages is checked at every fetch, but only against memory.
 */
export function drainsStores({ instruction, word }: Pick<Decoded, 'instruction' | 'word'>): boolean {
  if (instruction.name !== 'fence') return instruction.name === 'fence.i';
  return (word & FENCE.earlierStores) !== 0 && (word & FENCE.laterLoads) !== 0;
}

function order(hart: Hart, op: Decoded): void {
  if (drainsStores(op)) hart.environment.fence();
}

export const SYSTEM = [
  plainFence('fence.tso', '1000 0011 0011 ----- 000 ----- 0001111', order),
  fence('fence', '---- ---- ---- ----- 000 ----- 0001111', order),
  plainFence('fence.i', '------------ ----- 001 ----- 0001111', order),

  call('ecall', '000000000000 00000 000 00000 1110011', (hart) => hart.environment.raise('ecall')),
  call('ebreak', '000000000001 00000 000 00000 1110011', (hart) => hart.environment.raise('breakpoint')),

  csrRegister('csrrw', '------------ ----- 001 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, true, -1, hart.low32(op.rs1));
  }),
  csrRegister('csrrs', '------------ ----- 010 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, op.rs1 !== 0, 0, hart.low32(op.rs1));
  }),
  csrRegister('csrrc', '------------ ----- 011 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, op.rs1 !== 0, hart.low32(op.rs1), 0);
  }),
  csrImmediate('csrrwi', '------------ ----- 101 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, true, -1, op.rs1);
  }),
  csrImmediate('csrrsi', '------------ ----- 110 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, op.rs1 !== 0, 0, op.rs1);
  }),
  csrImmediate('csrrci', '------------ ----- 111 ----- 1110011', (hart, op) => {
    accessCsr(hart, op, op.rs1 !== 0, op.rs1, 0);
  }),
];
