/** Loads and stores of RV64I, F and D. They may be misaligned, as under Linux. */
import { BLOCKED } from '../hart.js';
import { family } from '../instruction.js';

const load = family('rd, immI(rs1)', 'load');
const store = family('rs2, immS(rs1)', 'store');
const floatLoad = family('fd, immI(rs1)', 'load');
const floatStore = family('fs2, immS(rs1)', 'store');

export const LOAD_STORE = [
  load('lb', '------------ ----- 000 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 1);
    if (at !== BLOCKED) hart.setSigned32(rd, hart.data.getInt8(at));
  }),
  load('lh', '------------ ----- 001 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 2);
    if (at !== BLOCKED) hart.setSigned32(rd, hart.data.getInt16(at, true));
  }),
  load('lw', '------------ ----- 010 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 4);
    if (at !== BLOCKED) hart.setSigned32(rd, hart.data.getInt32(at, true));
  }),
  load('ld', '------------ ----- 011 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 8);
    if (at !== BLOCKED) hart.setHalves(rd, hart.data.getInt32(at, true), hart.data.getInt32(at + 4, true));
  }),
  load('lbu', '------------ ----- 100 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 1);
    if (at !== BLOCKED) hart.setHalves(rd, hart.data.getUint8(at), 0);
  }),
  load('lhu', '------------ ----- 101 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 2);
    if (at !== BLOCKED) hart.setHalves(rd, hart.data.getUint16(at, true), 0);
  }),
  load('lwu', '------------ ----- 110 ----- 0000011', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 4);
    if (at !== BLOCKED) hart.setHalves(rd, hart.data.getInt32(at, true), 0);
  }),

  store('sb', '------- ----- ----- 000 ----- 0100011', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 1, hart.low32(rs2), 0);
  }),
  store('sh', '------- ----- ----- 001 ----- 0100011', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 2, hart.low32(rs2), 0);
  }),
  store('sw', '------- ----- ----- 010 ----- 0100011', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 4, hart.low32(rs2), 0);
  }),
  store('sd', '------- ----- ----- 011 ----- 0100011', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 8, hart.low32(rs2), hart.high32(rs2));
  }),

  // A single is NaN-boxed: the upper half of its register is all ones.
  floatLoad('flw', '------------ ----- 010 ----- 0000111', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 4);
    if (at === BLOCKED) return;
    hart.fHalves[2 * rd] = hart.data.getInt32(at, true);
    hart.fHalves[2 * rd + 1] = -1;
  }),
  floatLoad('fld', '------------ ----- 011 ----- 0000111', (hart, { rd, rs1, imm }) => {
    const at = hart.environment.load(rs1, imm, 8);
    if (at === BLOCKED) return;
    hart.fHalves[2 * rd] = hart.data.getInt32(at, true);
    hart.fHalves[2 * rd + 1] = hart.data.getInt32(at + 4, true);
  }),
  floatStore('fsw', '------- ----- ----- 010 ----- 0100111', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 4, hart.fHalves[2 * rs2], 0);
  }),
  floatStore('fsd', '------- ----- ----- 011 ----- 0100111', (hart, { rs1, rs2, imm }) => {
    hart.environment.store(rs1, imm, 8, hart.fHalves[2 * rs2], hart.fHalves[2 * rs2 + 1]);
  }),
];
