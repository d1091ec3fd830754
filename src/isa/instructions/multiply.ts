/** The M extension. Division never traps: by zero it gives all ones, and the remainder is the dividend. */
import { family } from '../instruction.js';

const multiply = family('rd, rs1, rs2', 'multiply');
const divide = family('rd, rs1, rs2', 'divide');

export const MULTIPLY = [
  multiply('mul', '0000001 ----- ----- 000 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = BigInt.asIntN(64, x[rs1] * x[rs2]);
  }),
  multiply('mulh', '0000001 ----- ----- 001 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = (x[rs1] * x[rs2]) >> 64n;
  }),
  multiply('mulhsu', '0000001 ----- ----- 010 ----- 0110011', ({ x, xUnsigned }, { rd, rs1, rs2 }) => {
    x[rd] = (x[rs1] * xUnsigned[rs2]) >> 64n;
  }),
  multiply('mulhu', '0000001 ----- ----- 011 ----- 0110011', ({ xUnsigned: x }, { rd, rs1, rs2 }) => {
    x[rd] = (x[rs1] * x[rs2]) >> 64n;
  }),
  multiply('mulw', '0000001 ----- ----- 000 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    hart.setSigned32(rd, Math.imul(hart.low32(rs1), hart.low32(rs2)));
  }),

  // The one quotient that overflows wraps to the dividend, as the manual requires.
  divide('div', '0000001 ----- ----- 100 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = x[rs2] === 0n ? -1n : x[rs1] / x[rs2];
  }),
  divide('divu', '0000001 ----- ----- 101 ----- 0110011', ({ xUnsigned: x }, { rd, rs1, rs2 }) => {
    x[rd] = x[rs2] === 0n ? -1n : x[rs1] / x[rs2];
  }),
  divide('rem', '0000001 ----- ----- 110 ----- 0110011', ({ x }, { rd, rs1, rs2 }) => {
    x[rd] = x[rs2] === 0n ? x[rs1] : x[rs1] % x[rs2];
  }),
  divide('remu', '0000001 ----- ----- 111 ----- 0110011', ({ xUnsigned: x }, { rd, rs1, rs2 }) => {
    x[rd] = x[rs2] === 0n ? x[rs1] : x[rs1] % x[rs2];
  }),
  divide('divw', '0000001 ----- ----- 100 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    const divisor = hart.low32(rs2);
    hart.setSigned32(rd, divisor === 0 ? -1 : (hart.low32(rs1) / divisor) | 0);
  }),
  divide('divuw', '0000001 ----- ----- 101 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    const divisor = hart.low32(rs2) >>> 0;
    hart.setSigned32(rd, divisor === 0 ? -1 : ((hart.low32(rs1) >>> 0) / divisor) | 0);
  }),
  divide('remw', '0000001 ----- ----- 110 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    const divisor = hart.low32(rs2);
    hart.setSigned32(rd, divisor === 0 ? hart.low32(rs1) : (hart.low32(rs1) % divisor) | 0);
  }),
  divide('remuw', '0000001 ----- ----- 111 ----- 0111011', (hart, { rd, rs1, rs2 }) => {
    const divisor = hart.low32(rs2) >>> 0;
    hart.setSigned32(rd, divisor === 0 ? hart.low32(rs1) : ((hart.low32(rs1) >>> 0) % divisor) | 0);
  }),
];
