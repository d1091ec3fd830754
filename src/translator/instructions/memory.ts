/**
 * Translations of loads, stores, AMOs and fences. An aligned hit in the L1 is done here: one tag of the
 * line table is compared, the IC counts, and the slot is stamped with it. All else is a call.
 */
import { log2 } from '../../common/bits.js';
import type { Decoded } from '../../isa/instruction.js';
import { drainsStores } from '../../isa/instructions/system.js';
import { WRITE_STAMP_BYTES } from '../../memory/l1-cache.js';
import { ENTRY, FOLD_SHIFT, LINE_TABLE_ENTRIES } from '../../memory/line-table.js';
import { CORE, IC, type Emitter, type Translation } from '../emitter.js';
import {
  f64,
  i32,
  i64,
  rarely,
  select,
  when,
  type Binary,
  type Code,
  type Load,
  type Store,
} from '../wasm.js';

const ENTRY_BYTES = 4 * ENTRY.words;

interface Hit {
  /** Makes sure that the access hits, and counts it. */
  readonly check: Code;
  /** Where its bytes are in the arena. */
  readonly location: Code;
}

/** How many bytes into a line table the entry for an address is, given its low half. */
export function lineTableOffset(low: Code, lineBytes: number): Code {
  const folded = i32.xor(low, i32.shrU(low, i32.const(FOLD_SHIFT)));
  const excess = log2(lineBytes) - log2(ENTRY_BYTES);
  const scaled =
    excess === 0 ? folded : (excess > 0 ? i32.shrU : i32.shl)(folded, i32.const(Math.abs(excess)));
  return i32.and(scaled, i32.const((LINE_TABLE_ENTRIES - 1) * ENTRY_BYTES));
}

function hit(e: Emitter, op: Decoded, sizeBytes: number, isWrite: boolean): Hit {
  const { rs1, imm, instruction } = op;
  const { lineBytes, offsets, storeBuffer } = e.target;
  // The machine would post the miss, and an AMO must wait for its own.
  const missIsSlow = storeBuffer !== undefined && instruction.unit === 'atomic';
  const [address] = e.long;
  const [entry] = e.word;
  const low = i32.wrap(address.get);
  const field = (word: number): number => offsets.lineTable + 4 * word;

  const tag = i64.load(entry.get, field(isWrite ? ENTRY.writeTag : ENTRY.readTag));
  const next = f64.add(IC.get, f64.const(1));
  const unknown = i64.ne(tag, i64.and(address.get, i64.const(-lineBytes | (sizeBytes - 1))));
  const lookUp = [
    address.set(imm === 0 ? e.x(rs1) : i64.add(e.x(rs1), i64.const(imm))),
    entry.set(i32.add(CORE.get, lineTableOffset(low, lineBytes))),
  ];
  return {
    check: [
      lookUp,
      missIsSlow ? e.slowIf(unknown) : when(rarely(unknown), [e.miss(op, sizeBytes, isWrite), lookUp]),
      f64.store(i32.load(entry.get, field(ENTRY.stamps)), IC.tee(next), isWrite ? WRITE_STAMP_BYTES : 0),
    ],
    location: i32.add(low, i32.load(entry.get, field(ENTRY.addend))),
  };
}

/** Under total store order, leaves it to the interpreter to wait for a store's miss. */
function drain(e: Emitter): Code {
  const { storeBuffer } = e.target;
  return storeBuffer ? e.slowIf(i32.load(CORE.get, storeBuffer.postedOffset)) : [];
}

/** A leader's flight recorder keeps what it loaded. */
function noteResult(e: Emitter, put: Store, value: Code): Code {
  const { pair } = e.target;
  return pair?.role === 'leader' ? put(e.ringSlot(pair.results, 8), value, pair.resultsOffset) : [];
}

function load(sizeBytes: number, get: Load): Translation {
  return (e, op) => {
    const { check, location } = hit(e, op, sizeBytes, false);
    const [, value] = e.long;
    return [check, e.setX(op.rd, value.tee(get(location))), noteResult(e, i64.store, value.get)];
  };
}

function store(sizeBytes: number, put: Store, source: (e: Emitter, register: number) => Code): Translation {
  return (e, op) => {
    if (e.target.storeBuffer?.bypasses === false) return undefined;
    const { check, location } = hit(e, op, sizeBytes, true);
    return [check, put(location, source(e, op.rs2))];
  };
}

const integer = (e: Emitter, register: number): Code => e.x(register);
const least =
  (test: Binary): Binary =>
  (old, operand) =>
    select(test(old, operand), old, operand);

const AMOS: Record<string, Binary> = {
  amoswap: (_, operand) => operand,
  amoadd: i64.add,
  amoxor: i64.xor,
  amoand: i64.and,
  amoor: i64.or,
  amomin: least(i64.ltS),
  amomax: least(i64.gtS),
  amominu: least(i64.ltU),
  amomaxu: least(i64.gtU),
};

function amo(combine: Binary, sizeBytes: 4 | 8): Translation {
  const [get, put] = sizeBytes === 4 ? [i64.load32S, i64.store32] : [i64.load, i64.store];
  return (e, op) => {
    const { check, location } = hit(e, op, sizeBytes, true);
    const [, old] = e.long;
    const operand = sizeBytes === 4 ? i64.extendS(e.low32(op.rs2)) : e.x(op.rs2);
    const update = [old.set(get(location)), put(location, combine(old.get, operand))];
    return [drain(e), check, update, noteResult(e, i64.store, old.get), e.setX(op.rd, old.get)];
  };
}

const fence: Translation = (e, op) => (drainsStores(op) ? drain(e) : []);

export const MEMORY: Record<string, Translation> = {
  lb: load(1, i64.load8S),
  lh: load(2, i64.load16S),
  lw: load(4, i64.load32S),
  ld: load(8, i64.load),
  lbu: load(1, i64.load8U),
  lhu: load(2, i64.load16U),
  lwu: load(4, i64.load32U),
  flw(e, op) {
    const { check, location } = hit(e, op, 4, false);
    const [, bits] = e.word;
    return [check, e.setSingleBits(op.rd, bits.tee(i32.load(location))), noteResult(e, i32.store, bits.get)];
  },
  fld(e, op) {
    const { check, location } = hit(e, op, 8, false);
    return [check, e.setF(op.rd, f64.load(location)), noteResult(e, f64.store, e.f(op.rd))];
  },

  sb: store(1, i64.store8, integer),
  sh: store(2, i64.store16, integer),
  sw: store(4, i64.store32, integer),
  sd: store(8, i64.store, integer),
  fsw: store(4, i32.store, (e, register) => i32.load(CORE.get, e.fOffset(register))),
  fsd: store(8, f64.store, (e, register) => e.f(register)),

  ...Object.fromEntries(
    Object.entries(AMOS).flatMap(([name, combine]) => [
      [`${name}.w`, amo(combine, 4)],
      [`${name}.d`, amo(combine, 8)],
    ]),
  ),

  fence,
  'fence.tso': fence,
  'fence.i': fence,
};
