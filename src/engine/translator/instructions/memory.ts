/** Translations of loads, stores and fences. */
import { drainsStores } from '../../../isa/instructions/system.js';
import { CORE, type Emitter, type Translation } from '../emitter.js';
import { f64, i32, i64, type Code, type Load, type Store } from '../wasm.js';
import { drain, hit, noteResult } from './access.js';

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

  fence,
  'fence.tso': fence,
  'fence.i': fence,
};
