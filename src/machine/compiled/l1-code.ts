/** `L1Cache` and its `LineTable`, as code for one core. */
import { ABSENT, NO_LINE } from '../../memory/l1-cache.js';
import { ENTRY, NO_ENTRY } from '../../memory/line-table.js';
import { EXCLUSIVE, INVALID } from '../../memory/mesi.js';
import type { Cell, Cells } from '../../translator/cells.js';
import { lineTableOffset } from '../../translator/instructions/memory.js';
import {
  anyOfFourEquals,
  f64,
  i32,
  i64,
  select,
  when,
  type Code,
  type Local,
} from '../../translator/wasm.js';
import type { CoreCode } from './core-code.js';

export class L1Code {
  readonly lines: Cells;
  readonly granted: Cells;
  private readonly stamps: Cells;
  private readonly words: Cells;
  private readonly entryOfSlot: Cells;

  constructor(private readonly core: CoreCode) {
    this.lines = core.cells(({ l1d }) => l1d.lines);
    this.granted = core.cells(({ l1d }) => l1d.granted);
    this.stamps = core.cells(({ l1d }) => l1d.stamps);
    this.words = core.cells(({ l1d }) => l1d.table.words);
    this.entryOfSlot = core.cells(({ l1d }) => l1d.table.entryOfSlot);
  }

  find(slot: Local, line: Code): Code {
    const holds = (way: Code): Code => i32.eq(this.lines.at(way).get, line);
    return [
      slot.set(i32.const(ABSENT)),
      this.ways(line).map((way) => slot.set(select(holds(way), way, slot.get))),
    ];
  }

  /** 1 if it holds the line. */
  holds(line: Code): Code {
    const ways = this.ways(line).map((way) => this.lines.at(way));
    const matches =
      ways.length % 4 === 0
        ? ways.filter((_, way) => way % 4 === 0).map(({ address }) => anyOfFourEquals(address, line))
        : ways.map(({ get }) => i32.eq(get, line));
    return matches.reduce((any, each) => i32.or(any, each));
  }

  isExclusive(slot: Code): Code {
    return i32.eq(this.granted.at(slot).get, i32.const(EXCLUSIVE));
  }

  isModified(slot: Code): Code {
    return i64.ne(this.bits(this.stamp(slot, 1)), i64.const(0));
  }

  writeStamp(slot: Code): Code {
    return this.stamp(slot, 1).get;
  }

  /** As the bits of a double. Those of counts compare as the counts do, and without branches. */
  lastUse(slot: Code): Code {
    const [read, written] = [this.bits(this.stamp(slot, 0)), this.bits(this.stamp(slot, 1))];
    const [left, right] = [this.core.routine.long(), this.core.routine.long()];
    return [left.set(read), right.set(written), select(i64.gtS(left.get, right.get), left.get, right.get)];
  }

  victim(slot: Local, line: Code): Code {
    const [oldest, used] = [this.core.routine.long(), this.core.routine.long()];
    const [first, ...rest] = this.ways(line);
    const older = i64.ltS(used.get, oldest.get);
    return [
      [slot.set(first), oldest.set(this.lastUse(first))],
      rest.map((way) => [
        used.set(this.lastUse(way)),
        slot.set(select(older, way, slot.get)),
        oldest.set(select(older, used.get, oldest.get)),
      ]),
    ];
  }

  invalidate(slot: Code): Code {
    const reservation = this.core.cells(({ l1d }) => l1d.reservation);
    return [
      this.revoke(slot),
      [0, 1].map((which) => this.stamp(slot, which).set(f64.const(0))),
      this.granted.at(slot).set(i32.const(INVALID)),
      when(i32.eq(reservation.get, this.lines.at(slot).get), reservation.set(i32.const(NO_LINE))),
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
      i64.store(word(ENTRY.readTag).address, tag),
      i64.store(word(ENTRY.writeTag).address, select(writable, tag, i64.const(-1))),
      word(ENTRY.addend).set(i32.sub(physical, i32.wrap(address))),
      word(ENTRY.stamps).set(this.stamp(slot, 0).address),
    ];
  }

  /** The slots of a line's set. */
  private ways(line: Code): Code[] {
    const { ways, setMask } = this.core.model.l1d;
    const first = i32.mul(i32.and(line, i32.const(setMask)), i32.const(ways));
    return Array.from({ length: ways }, (_, way) => i32.add(first, i32.const(way)));
  }

  private stamp(slot: Code, which: number): Cell {
    return this.stamps.at(i32.mul(slot, i32.const(2)), which);
  }

  private bits(cell: Cell): Code {
    return i64.load(cell.address);
  }
}
