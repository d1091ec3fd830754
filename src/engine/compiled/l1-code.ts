/** `L1Cache` and its `LineTable`, as code for one core. */
import { ABSENT, NO_LINE } from '../../memory/l1-cache.js';
import { ENTRY, NO_ENTRY } from '../../memory/line-table.js';
import { EXCLUSIVE, INVALID } from '../../memory/mesi.js';
import type { Cell, Cells } from '../translator/cells.js';
import { lineTableOffset } from '../translator/instructions/access.js';
import {
  anyOfFourEquals,
  i32,
  i64,
  loadFour,
  rarely,
  select,
  when,
  type Code,
  type Local,
} from '../translator/wasm.js';
import { MAX_WAYS } from '../../chip/config.js';
import type { CoreCode } from './core-code.js';

export class L1Code {
  readonly lines: Cells;
  readonly granted: Cells;
  private readonly ways: readonly number[];
  private readonly stamps: Cells;
  private readonly words: Cells;
  private readonly entryOfSlot: Cells;

  constructor(private readonly core: CoreCode) {
    this.ways = Array.from({ length: core.model.l1d.ways }, (_, way) => way);
    this.lines = core.cells(({ l1d }) => l1d.lines);
    this.granted = core.cells(({ l1d }) => l1d.granted);
    this.stamps = core.cells(({ l1d }) => l1d.stamps);
    this.words = core.cells(({ l1d }) => l1d.table.words);
    this.entryOfSlot = core.cells(({ l1d }) => l1d.table.entryOfSlot);
  }

  find(slot: Local, line: Code): Code {
    const first = this.firstSlot(line);
    const holds = (way: number): Code => i32.eq(this.lines.at(first, way).get, line);
    return [
      slot.set(i32.const(ABSENT)),
      this.ways.map((way) => slot.set(select(holds(way), i32.add(first, i32.const(way)), slot.get))),
    ];
  }

  /** 1 if it holds the line. */
  holds(line: Code): Code {
    const tags = this.ways.map((way) => this.lines.at(this.firstSlot(line), way));
    const matches =
      tags.length % 4 === 0
        ? tags.filter((_, way) => way % 4 === 0).map((tag) => anyOfFourEquals(tag.getAs(loadFour), line))
        : tags.map(({ get }) => i32.eq(get, line));
    return matches.reduce((any, each) => i32.or(any, each));
  }

  isExclusive(slot: Code): Code {
    return i32.eq(this.granted.at(slot).get, i32.const(EXCLUSIVE));
  }

  isModified(slot: Code): Code {
    return i64.ne(this.stamp(slot, 1).getAs(i64.load), i64.const(0));
  }

  writeStamp(slot: Code): Code {
    return this.stamp(slot, 1).get;
  }

  /** As the bits of a double. Those of counts compare as the counts do, and without branches. */
  lastUse(slot: Code, further = 0): Code {
    const [read, written] = [0, 1].map((which) => this.stamp(slot, 2 * further + which).getAs(i64.load));
    const [left, right] = [this.core.routine.long(), this.core.routine.long()];
    return [left.set(read), right.set(written), select(i64.gtS(left.get, right.get), left.get, right.get)];
  }

  /** Each way's key is its last use, with the way's number in the low bits that a count below 2^47 leaves free. */
  victim(slot: Local, line: Code): Code {
    const [oldest, key] = [this.core.routine.long(), this.core.routine.long()];
    const first = this.firstSlot(line);
    const [firstKey, ...keys] = this.ways.map((way) => i64.or(this.lastUse(first, way), i64.const(way)));
    return [
      oldest.set(firstKey),
      keys.map((each) => [
        key.set(each),
        oldest.set(select(i64.ltS(key.get, oldest.get), key.get, oldest.get)),
      ]),
      slot.set(i32.add(first, i32.and(i32.wrap(oldest.get), i32.const(MAX_WAYS - 1)))),
    ];
  }

  invalidate(slot: Code): Code {
    const reservation = this.core.cells(({ l1d }) => l1d.reservation);
    return [
      this.revoke(slot),
      [0, 1].map((which) => this.stamp(slot, which).setAs(i64.store, i64.const(0))),
      this.granted.at(slot).set(i32.const(INVALID)),
      when(rarely(i32.eq(reservation.get, this.lines.at(slot).get)), reservation.set(i32.const(NO_LINE))),
    ];
  }

  revoke(slot: Code): Code {
    const entry = this.core.routine.int();
    return when(i32.ne(entry.tee(this.entryOfSlot.at(slot).get), i32.const(NO_ENTRY)), [
      [ENTRY.readTag, ENTRY.writeTag].map((tag) => this.words.at(entry.get, tag).set(i32.const(-1))),
      this.entryOfSlot.at(slot).set(i32.const(NO_ENTRY)),
    ]);
  }

  remember(slot: Code, address: Code, physical: Code, pageWritable: Code): Code {
    const { lineBytes } = this.core.chip.config;
    const entry = this.core.routine.int();
    const word = (field: number): Cell => this.words.at(entry.get, field);
    const tag = i64.and(address, i64.const(-lineBytes));
    const writable = i32.and(i32.ne(pageWritable, i32.const(0)), this.isExclusive(slot));
    return [
      entry.set(i32.shrU(lineTableOffset(i32.wrap(address), lineBytes), i32.const(2))),
      this.revoke(slot),
      when(
        i32.ne(word(ENTRY.readTag).get, i32.const(-1)),
        this.entryOfSlot.at(word(ENTRY.slot).get).set(i32.const(NO_ENTRY)),
      ),
      this.entryOfSlot.at(slot).set(entry.get),
      word(ENTRY.slot).set(slot),
      word(ENTRY.readTag).setAs(i64.store, tag),
      word(ENTRY.writeTag).setAs(i64.store, select(writable, tag, i64.const(-1))),
      word(ENTRY.addend).set(i32.sub(physical, i32.wrap(address))),
      word(ENTRY.stamps).set(this.stamp(slot, 0).address),
    ];
  }

  private firstSlot(line: Code): Code {
    const { ways, setMask } = this.core.model.l1d;
    return i32.mul(i32.and(line, i32.const(setMask)), i32.const(ways));
  }

  private stamp(slot: Code, which: number): Cell {
    return this.stamps.at(i32.mul(slot, i32.const(2)), which);
  }
}
