/** The A extension. Each of these drains the store buffer, so the ordering bits ask for nothing more. */
import { BLOCKED } from '../hart.js';
import { family, type Instruction } from '../instruction.js';

/** What `sc` leaves in its destination. */
export const SC_SUCCESS = 0;
export const SC_FAILURE = 1;

const reserve = family('aqrl rd, (rs1)', 'atomic');
const modify = family('aqrl rd, rs2, (rs1)', 'atomic');

// Sign extension keeps the unsigned order of words, so one comparison serves both widths.
const below = (left: bigint, right: bigint): boolean => BigInt.asUintN(64, left) < BigInt.asUintN(64, right);

const OPERATIONS: [name: string, funct5: string, combine: (old: bigint, operand: bigint) => bigint][] = [
  ['amoswap', '00001', (_, operand) => operand],
  ['amoadd', '00000', (old, operand) => old + operand],
  ['amoxor', '00100', (old, operand) => old ^ operand],
  ['amoand', '01100', (old, operand) => old & operand],
  ['amoor', '01000', (old, operand) => old | operand],
  ['amomin', '10000', (old, operand) => (old < operand ? old : operand)],
  ['amomax', '10100', (old, operand) => (old < operand ? operand : old)],
  ['amominu', '11000', (old, operand) => (below(old, operand) ? old : operand)],
  ['amomaxu', '11100', (old, operand) => (below(old, operand) ? operand : old)],
];

/** What each AMO stores, by its name without a width. */
export const AMO_OPERATIONS = Object.fromEntries(OPERATIONS.map(([name, , combine]) => [name, combine]));

function ofWidth(suffix: string, funct3: string, sizeBytes: 4 | 8): Instruction[] {
  const rest = `----- ${funct3} ----- 0101111`;
  return [
    reserve(`lr.${suffix}`, `00010 -- 00000 ${rest}`, (hart, { rd, rs1 }) => {
      const at = hart.environment.loadReserved(rs1, sizeBytes);
      if (at === BLOCKED) return;
      const low = hart.data.getInt32(at, true);
      hart.setHalves(rd, low, sizeBytes === 4 ? low >> 31 : hart.data.getInt32(at + 4, true));
    }),
    modify(`sc.${suffix}`, `00011 -- ----- ${rest}`, (hart, { rd, rs1, rs2 }) => {
      const outcome = hart.environment.storeConditional(rs1, sizeBytes, hart.low32(rs2), hart.high32(rs2));
      if (outcome !== BLOCKED) hart.setSigned32(rd, outcome);
    }),
    ...OPERATIONS.map(([name, funct5, combine]) =>
      modify(`${name}.${suffix}`, `${funct5} -- ----- ${rest}`, (hart, { rd, rs1, rs2 }) => {
        const operand = BigInt.asIntN(8 * sizeBytes, hart.x[rs2]);
        const old = hart.environment.update(rs1, sizeBytes, (value) => combine(value, operand));
        if (old !== undefined) hart.x[rd] = old;
      }),
    ),
  ];
}

export const ATOMIC = [...ofWidth('w', '010', 4), ...ofWidth('d', '011', 8)];
