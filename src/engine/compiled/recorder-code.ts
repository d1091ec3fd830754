/** What `Recorder` and `BloomFilters` do at a miss that records nothing, as code for one leader. */
import { WRITE_SHIFT } from '../../leader/bloom-filters.js';
import type { Recorder } from '../../leader/recorder.js';
import { Cells } from '../translator/cells.js';
import { f64, i32, select, type Code, type Local } from '../translator/wasm.js';
import { scramble, type CoreCode } from './core-code.js';
import { L1Code } from './l1-code.js';

export class RecorderCode {
  private readonly words: Cells;
  private readonly insertions: Cells;

  constructor(
    private readonly core: CoreCode,
    private readonly recorder: Recorder,
  ) {
    this.words = new Cells(recorder.filters.words);
    this.insertions = new Cells(recorder.filters.insertions);
  }

  /** Sets `hits` to the other cores' filters that may hold the line. */
  search(hits: Local, line: Code): Code {
    const own = i32.shl(i32.const(1 | (1 << WRITE_SHIFT)), this.core.index);
    return [
      hits.set(i32.xor(own, i32.const(-1))),
      this.eachBit(line, (bit) => hits.set(i32.and(hits.get, this.words.at(bit).get))),
    ];
  }

  get isFull(): Code {
    const capacity = i32.const(this.recorder.filters.capacity);
    const [read, write] = [0, WRITE_SHIFT].map((shift) =>
      i32.geS(this.insertions.at(this.core.index, shift).get, capacity),
    );
    return i32.or(read, write);
  }

  /** Whether another leader, which holds a line Shared, would answer a read of it with a dependency. */
  isSource(holder: CoreCode, slot: Code): Code {
    const lastUse = f64.withBits(new L1Code(holder).lastUse(slot));
    const register = holder.cells(({ index }) => this.recorder.registers[index].cell);
    return i32.and(this.modifiedBits(holder).at(slot).get, f64.gt(lastUse, register.get));
  }

  evicting(slot: Code, line: Code, isModified: Code): Code {
    const filter = this.core.routine.int();
    const written = i32.or(this.modifiedBits(this.core).at(slot).get, isModified);
    const mark = i32.shl(i32.const(1), filter.get);
    return [
      filter.set(i32.add(this.core.index, select(written, i32.const(WRITE_SHIFT), i32.const(0)))),
      this.eachBit(line, (bit) => this.words.at(bit).set(i32.or(this.words.at(bit).get, mark))),
      this.insertions.at(filter.get).add(i32.const(1)),
    ];
  }

  filling(slot: Code): Code {
    return this.modifiedBits(this.core).at(slot).set(i32.const(0));
  }

  private modifiedBits(core: CoreCode): Cells {
    return core.cells(({ index }) => this.recorder.modified[index].bits);
  }

  private eachBit(line: Code, visit: (bit: Code) => Code): Code {
    const hash = this.core.routine.int();
    const step = i32.or(i32.rotateLeft(hash.get, i32.const(16)), i32.const(1));
    const bit = (n: number): Code =>
      i32.and(i32.add(hash.get, i32.mul(step, i32.const(n))), i32.const(this.words.length - 1));
    return [
      hash.set(line),
      scramble(hash),
      Array.from({ length: this.recorder.filters.hashes }, (_, n) => visit(bit(n))),
    ];
  }
}
