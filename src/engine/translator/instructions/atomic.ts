/** Translations of the A extension. An `sc` that fails, and an `lr` that is guarded, are left to the interpreter. */
import { log2 } from '../../../common/bits.js';
import { CHECK, checkOf } from '../../../fifo/checks.js';
import { RECORD } from '../../../fifo/i-fifo.js';
import { SC_FAILURE, SC_SUCCESS } from '../../../isa/instructions/atomic.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { CORE, type Emitter, type Translation } from '../emitter.js';
import { f64, i32, i64, select, type Binary, type Code, type Load, type Store } from '../wasm.js';
import { drain, hit, noteResult } from './access.js';

type Size = 4 | 8;

const ACCESSORS: Record<Size, [Load, Store]> = { 4: [i64.load32S, i64.store32], 8: [i64.load, i64.store] };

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

function amo(combine: Binary, sizeBytes: Size): Translation {
  const [get, put] = ACCESSORS[sizeBytes];
  return (e, op) => {
    const { check, location } = hit(e, op, sizeBytes, true);
    const [, old] = e.long;
    const operand = sizeBytes === 4 ? i64.extendS(e.low32(op.rs2)) : e.x(op.rs2);
    const update = [old.set(get(location)), put(location, combine(old.get, operand))];
    const { pair } = e.target;
    const sends = pair?.role === 'leader' && pair.offsets && checkOf(op) === CHECK.update;
    const send = sends ? i64.store(e.recordSlot, old.get, RECORD.value) : [];
    return [drain(e), check, update, send, noteResult(e, i64.store, old.get), e.setX(op.rd, old.get)];
  };
}

/** `LoadStoreUnit.loadReserved`. */
function loadReserved(sizeBytes: Size): Translation {
  const [get] = ACCESSORS[sizeBytes];
  return (e, op) => {
    const { reservation, lineBytes } = e.target;
    const { check, address, location } = hit(e, op, sizeBytes, false);
    const [, value] = e.long;
    return [
      e.slowIf(i32.geS(i32.load(CORE.get, reservation.failures), i32.const(reservation.guardedFrom))),
      [drain(e), check],
      i32.store(CORE.get, i32.shrU(location, i32.const(log2(lineBytes))), reservation.line),
      f64.store(CORE.get, f64.fromI64S(address), reservation.address),
      e.setX(op.rd, value.tee(get(location))),
      noteResult(e, i64.store, value.get),
    ];
  };
}

/** `LoadStoreUnit.storeConditional`. */
function storeConditional(sizeBytes: Size): Translation {
  const [, put] = ACCESSORS[sizeBytes];
  return (e, op) => {
    const { reservation, pair } = e.target;
    const { check, location } = hit(e, op, sizeBytes, true);
    return [
      [e.slowIf(mayFail(e, e.x(op.rs1))), drain(e), check],
      put(location, e.x(op.rs2)),
      i32.store(CORE.get, i32.const(NO_LINE), reservation.line),
      i32.store(CORE.get, i32.const(0), reservation.failures),
      pair?.role === 'leader' ? e.push(f64.const(SC_SUCCESS)) : [],
      noteResult(e, i64.store, i64.const(SC_SUCCESS)),
      e.setX(op.rd, i64.const(SC_SUCCESS)),
    ];
  };
}

/** Under replay, a follower takes its leader's outcome. */
function mayFail(e: Emitter, address: Code): Code {
  const { reservation, replays } = e.target;
  if (replays) return f64.eq(f64.load(e.recordSlot, RECORD.value), f64.const(SC_FAILURE));
  return i32.or(
    i32.eq(i32.load(CORE.get, reservation.line), i32.const(NO_LINE)),
    f64.ne(f64.load(CORE.get, reservation.address), f64.fromI64S(address)),
  );
}

const ofWidth = (suffix: string, sizeBytes: Size): Record<string, Translation> => ({
  [`lr.${suffix}`]: loadReserved(sizeBytes),
  [`sc.${suffix}`]: storeConditional(sizeBytes),
  ...Object.fromEntries(
    Object.entries(AMOS).map(([name, combine]) => [`${name}.${suffix}`, amo(combine, sizeBytes)]),
  ),
});

export const ATOMIC: Record<string, Translation> = { ...ofWidth('w', 4), ...ofWidth('d', 8) };
