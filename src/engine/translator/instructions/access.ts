/**
 * What translated accesses have in common. An aligned hit in the L1 is done here: one tag of the line
 * table is compared, the IC counts, and the slot is stamped with it. All else is a call.
 */
import { log2 } from '../../../common/bits.js';
import type { Decoded } from '../../../isa/instruction.js';
import { WRITE_STAMP_BYTES } from '../../../memory/l1-cache.js';
import { ENTRY, FOLD_SHIFT, LINE_TABLE_ENTRIES } from '../../../memory/line-table.js';
import { CORE, IC, type Emitter } from '../emitter.js';
import { f64, i32, i64, rarely, when, type Code, type Store } from '../wasm.js';

const ENTRY_BYTES = 4 * ENTRY.words;

interface Hit {
  /** Makes sure that the access hits, and counts it. */
  readonly check: Code;
  /** Its virtual address, and where its bytes are in the arena. */
  readonly address: Code;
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

export function hit(e: Emitter, op: Decoded, sizeBytes: number, isWrite: boolean): Hit {
  const { lineBytes, offsets, storeBuffer } = e.target;
  // The machine would post the miss, and an AMO must wait for its own.
  const missIsSlow = storeBuffer !== undefined && op.instruction.unit === 'atomic';
  const [address] = e.long;
  const [entry] = e.word;
  const low = i32.wrap(address.get);
  const field = (word: number): number => offsets.lineTable + 4 * word;

  const tag = i64.load(entry.get, field(isWrite ? ENTRY.writeTag : ENTRY.readTag));
  const next = f64.add(IC.get, f64.const(1));
  const unknown = i64.ne(tag, i64.and(address.get, i64.const(-lineBytes | (sizeBytes - 1))));
  const lookUp = [
    address.set(e.redirects ? e.redirected.get : e.address(op)),
    entry.set(i32.add(CORE.get, lineTableOffset(low, lineBytes))),
  ];
  return {
    check: [
      lookUp,
      missIsSlow ? e.slowIf(unknown) : when(rarely(unknown), [e.miss(op, sizeBytes, isWrite), lookUp]),
      f64.store(i32.load(entry.get, field(ENTRY.stamps)), IC.tee(next), isWrite ? WRITE_STAMP_BYTES : 0),
    ],
    address: address.get,
    location: i32.add(low, i32.load(entry.get, field(ENTRY.addend))),
  };
}

/** Under total store order, leaves it to the interpreter to wait for a store's miss. */
export function drain(e: Emitter): Code {
  const { storeBuffer } = e.target;
  return storeBuffer ? e.slowIf(i32.load(CORE.get, storeBuffer.postedOffset)) : [];
}

/** A leader's flight recorder keeps what it loaded. */
export function noteResult(e: Emitter, put: Store, value: Code): Code {
  const { pair } = e.target;
  return pair?.role === 'leader' ? put(e.ringSlot(pair.results, 8), value, pair.resultsOffset) : [];
}
