/** F and D: comparison, minimum and maximum, and classification. */
import { classify, compare, EQUAL, GREATER, LESS, select } from '../float/compare.js';
import { DOUBLE, SINGLE, type Format } from '../float/format.js';
import { family, type Instruction } from '../instruction.js';

const comparison = family('rd, fs1, fs2', 'float');
const selection = family('fd, fs1, fs2', 'float');
const classification = family('rd, fs1', 'float');

function ofFormat(suffix: string, fmt: string, format: Format): Instruction[] {
  return [
    comparison(`feq.${suffix}`, `10100 ${fmt} ----- ----- 010 ----- 1010011`, (hart, op) => {
      compare(hart, op, format, EQUAL);
    }),
    comparison(`flt.${suffix}`, `10100 ${fmt} ----- ----- 001 ----- 1010011`, (hart, op) => {
      compare(hart, op, format, LESS);
    }),
    comparison(`fle.${suffix}`, `10100 ${fmt} ----- ----- 000 ----- 1010011`, (hart, op) => {
      compare(hart, op, format, LESS | EQUAL);
    }),
    selection(`fmin.${suffix}`, `00101 ${fmt} ----- ----- 000 ----- 1010011`, (hart, op) => {
      select(hart, op, format, LESS);
    }),
    selection(`fmax.${suffix}`, `00101 ${fmt} ----- ----- 001 ----- 1010011`, (hart, op) => {
      select(hart, op, format, GREATER);
    }),
    classification(`fclass.${suffix}`, `11100 ${fmt} 00000 ----- 001 ----- 1010011`, (hart, { rd, rs1 }) => {
      hart.setSigned32(rd, 1 << classify(hart, format, rs1));
    }),
  ];
}

export const FLOAT_COMPARE = [...ofFormat('s', '00', SINGLE), ...ofFormat('d', '01', DOUBLE)];
