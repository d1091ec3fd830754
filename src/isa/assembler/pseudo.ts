/** Pseudo-instructions: shorthand for one or more rows of the instruction table. */
import { DremError } from '../../common/errors.js';
import { INSTRUCTIONS_BY_NAME } from '../table.js';
import { evaluate, inRange, ofWidth, type Resolve } from './syntax.js';

export type Plain = readonly [mnemonic: string, ...operands: string[]];

/** Each takes as many operands as its expansion mentions. */
const ALIASES = new Map(
  Object.entries({
    nop: 'addi zero, zero, 0',
    mv: 'addi $1, $2, 0',
    not: 'xori $1, $2, -1',
    neg: 'sub $1, zero, $2',
    negw: 'subw $1, zero, $2',
    'sext.w': 'addiw $1, $2, 0',
    seqz: 'sltiu $1, $2, 1',
    snez: 'sltu $1, zero, $2',
    sltz: 'slt $1, $2, zero',
    sgtz: 'slt $1, zero, $2',

    beqz: 'beq $1, zero, $2',
    bnez: 'bne $1, zero, $2',
    bltz: 'blt $1, zero, $2',
    bgez: 'bge $1, zero, $2',
    bgtz: 'blt zero, $1, $2',
    blez: 'bge zero, $1, $2',
    bgt: 'blt $2, $1, $3',
    ble: 'bge $2, $1, $3',
    bgtu: 'bltu $2, $1, $3',
    bleu: 'bgeu $2, $1, $3',

    j: 'jal zero, $1',
    jal: 'jal ra, $1',
    // With no linker to choose the longer form, these reach 1 MiB either way.
    call: 'jal ra, $1',
    tail: 'jal zero, $1',
    jr: 'jalr zero, 0($1)',
    jalr: 'jalr ra, 0($1)',
    ret: 'jalr zero, 0(ra)',

    fence: 'fence iorw, iorw',
    unimp: 'csrrw zero, cycle, zero',
    csrr: 'csrrs $1, $2, zero',
    csrw: 'csrrw zero, $1, $2',
    csrs: 'csrrs zero, $1, $2',
    csrc: 'csrrc zero, $1, $2',
    csrwi: 'csrrwi zero, $1, $2',
    csrsi: 'csrrsi zero, $1, $2',
    csrci: 'csrrci zero, $1, $2',
    rdcycle: 'csrrs $1, cycle, zero',
    rdtime: 'csrrs $1, time, zero',
    rdinstret: 'csrrs $1, instret, zero',

    'fmv.s': 'fsgnj.s $1, $2, $2',
    'fneg.s': 'fsgnjn.s $1, $2, $2',
    'fabs.s': 'fsgnjx.s $1, $2, $2',
    'fmv.d': 'fsgnj.d $1, $2, $2',
    'fneg.d': 'fsgnjn.d $1, $2, $2',
    'fabs.d': 'fsgnjx.d $1, $2, $2',
  }),
);

function loadConstant(rd: string, value: bigint): Plain[] {
  const low = BigInt.asIntN(12, value);
  if (value === low) return [['addi', rd, 'zero', `${low}`]];
  const addLow = (mnemonic: string): Plain[] => (low === 0n ? [] : [[mnemonic, rd, rd, `${low}`]]);
  let high = BigInt.asIntN(52, (value - low) >> 12n);
  if (value === BigInt.asIntN(32, value)) return [['lui', rd, `${high}`], ...addLow('addiw')];
  let shift = 12;
  for (; high % 2n === 0n; high /= 2n) shift++;
  return [...loadConstant(rd, high), ['slli', rd, rd, `${shift}`], ...addLow('addi')];
}

function loadAddress(rd: string, offset: bigint): Plain[] {
  const low = BigInt.asIntN(12, inRange(offset, -0x8000_0800n, 0x7fff_f7ffn));
  return [
    ['auipc', rd, `${(offset - low) >> 12n}`],
    ['addi', rd, rd, `${low}`],
  ];
}

function wrongCount(name: string, count: number): DremError {
  return new DremError(`${name} has the wrong number of operands.`, `Give it ${count}.`);
}

/**
 * The table's instructions that a statement stands for. Their number depends only on the labels
 * that are `known` by then, so it is right even before there is a way to `resolve` later ones.
 */
export function expand(
  name: string,
  operands: readonly string[],
  known: Resolve,
  resolve?: Resolve,
): Plain[] {
  if (name === 'li' || name === 'la' || name === 'lla') {
    if (operands.length !== 2) throw wrongCount(name, 2);
    const [rd, value] = operands;
    if (name === 'li') return loadConstant(rd, ofWidth(evaluate(value, known), 64));
    return loadAddress(rd, resolve ? evaluate(value, resolve) - BigInt(resolve('.')) : 0n);
  }
  const alias = ALIASES.get(name);
  if (!alias) return [[name, ...operands]];
  const count = new Set(alias.match(/\$\d/g)).size;
  if (operands.length !== count) {
    if (INSTRUCTIONS_BY_NAME.has(name)) return [[name, ...operands]];
    throw wrongCount(name, count);
  }
  const [mnemonic, ...templates] = alias.split(/,? /);
  const fill = (template: string): string => template.replace(/\$(\d)/, (_, n) => operands[Number(n) - 1]);
  return [[mnemonic, ...templates.map(fill)]];
}
