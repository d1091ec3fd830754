/**
 * F and D: the arithmetic that rounds. Each row tries the host's arithmetic and falls back on the
 * exact path. The rows are written out, since closures of one factory would share V8's type feedback.
 */
import { addExactly, divideExactly, fuseExactly, multiplyExactly, rootExactly } from '../float/exact.js';
import { addDouble, divideDouble, multiplyDouble, rootDouble } from '../float/fast-double.js';
import { addSingle, divideSingle, multiplySingle, rootSingle } from '../float/fast-single.js';
import { DOUBLE, SINGLE } from '../float/format.js';
import { fuseDouble, fuseSingle } from '../float/fused.js';
import { family } from '../instruction.js';

const binary = family('fd, fs1, fs2, rm', 'float');
const divide = family('fd, fs1, fs2, rm', 'floatDivide');
const root = family('fd, fs1, rm', 'floatDivide');
const fused = family('fd, fs1, fs2, fs3, rm', 'float');

export const FLOAT_ARITHMETIC = [
  binary('fadd.s', '00000 00 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!addSingle(hart, op, 1)) addExactly(hart, op, SINGLE, 1);
  }),
  binary('fsub.s', '00001 00 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!addSingle(hart, op, -1)) addExactly(hart, op, SINGLE, -1);
  }),
  binary('fmul.s', '00010 00 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!multiplySingle(hart, op)) multiplyExactly(hart, op, SINGLE);
  }),
  divide('fdiv.s', '00011 00 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!divideSingle(hart, op)) divideExactly(hart, op, SINGLE);
  }),
  root('fsqrt.s', '01011 00 00000 ----- --- ----- 1010011', (hart, op) => {
    if (!rootSingle(hart, op)) rootExactly(hart, op, SINGLE);
  }),
  fused('fmadd.s', '----- 00 ----- ----- --- ----- 1000011', (hart, op) => {
    if (!fuseSingle(hart, op, 1, 1)) fuseExactly(hart, op, SINGLE, 1, 1);
  }),
  fused('fmsub.s', '----- 00 ----- ----- --- ----- 1000111', (hart, op) => {
    if (!fuseSingle(hart, op, 1, -1)) fuseExactly(hart, op, SINGLE, 1, -1);
  }),
  fused('fnmsub.s', '----- 00 ----- ----- --- ----- 1001011', (hart, op) => {
    if (!fuseSingle(hart, op, -1, 1)) fuseExactly(hart, op, SINGLE, -1, 1);
  }),
  fused('fnmadd.s', '----- 00 ----- ----- --- ----- 1001111', (hart, op) => {
    if (!fuseSingle(hart, op, -1, -1)) fuseExactly(hart, op, SINGLE, -1, -1);
  }),

  binary('fadd.d', '00000 01 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!addDouble(hart, op, 1)) addExactly(hart, op, DOUBLE, 1);
  }),
  binary('fsub.d', '00001 01 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!addDouble(hart, op, -1)) addExactly(hart, op, DOUBLE, -1);
  }),
  binary('fmul.d', '00010 01 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!multiplyDouble(hart, op)) multiplyExactly(hart, op, DOUBLE);
  }),
  divide('fdiv.d', '00011 01 ----- ----- --- ----- 1010011', (hart, op) => {
    if (!divideDouble(hart, op)) divideExactly(hart, op, DOUBLE);
  }),
  root('fsqrt.d', '01011 01 00000 ----- --- ----- 1010011', (hart, op) => {
    if (!rootDouble(hart, op)) rootExactly(hart, op, DOUBLE);
  }),
  fused('fmadd.d', '----- 01 ----- ----- --- ----- 1000011', (hart, op) => {
    if (!fuseDouble(hart, op, 1, 1)) fuseExactly(hart, op, DOUBLE, 1, 1);
  }),
  fused('fmsub.d', '----- 01 ----- ----- --- ----- 1000111', (hart, op) => {
    if (!fuseDouble(hart, op, 1, -1)) fuseExactly(hart, op, DOUBLE, 1, -1);
  }),
  fused('fnmsub.d', '----- 01 ----- ----- --- ----- 1001011', (hart, op) => {
    if (!fuseDouble(hart, op, -1, 1)) fuseExactly(hart, op, DOUBLE, -1, 1);
  }),
  fused('fnmadd.d', '----- 01 ----- ----- --- ----- 1001111', (hart, op) => {
    if (!fuseDouble(hart, op, -1, -1)) fuseExactly(hart, op, DOUBLE, -1, -1);
  }),
];
