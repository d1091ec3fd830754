/** What `ChunkSignatures` and CoreRacer's logger do at an access that ends no chunk, as code for one leader. */
import { LINE_SLICES, SIGNATURE_HASHES, SLICE_BITS } from '../../leader/chunk-signatures.js';
import type { ChunkSignatures } from '../../leader/chunk-signatures.js';
import { Cells, type Cell } from '../translator/cells.js';
import { f64, i32, i64, when, type Code, type Local } from '../translator/wasm.js';
import type { CoreCode } from './core-code.js';
import { L1Code } from './l1-code.js';

const HASH_BITS = 16;

export class SignatureCode {
  private readonly own: Code;
  /** All four hashes of the line that was hashed last. */
  private readonly hashes: Local;

  constructor(
    private readonly core: CoreCode,
    private readonly signatures: ChunkSignatures,
  ) {
    this.own = i32.shl(i32.const(1), core.index);
    this.hashes = core.routine.long();
  }

  /** Whether a request for the line would end another core's chunk. */
  endsOthers(line: Code, isWrite: boolean): Code {
    return i32.and(this.conflicts(line, isWrite), i32.xor(this.own, i32.const(-1)));
  }

  /** Whether evicting the line would end this core's chunk. */
  endsOwn(line: Code): Code {
    return i32.and(this.conflicts(line, true), this.own);
  }

  /** Whether the chunk has written the slot's line. */
  hasWritten(slot: Code): Code {
    const start = new Cells(this.signatures.starts).at(this.core.index);
    return f64.gt(new L1Code(this.core).writeStamp(slot), start.get);
  }

  insert(line: Code, slot: Code, isWrite: boolean): Code {
    const { read, written } = this.signatures;
    const mark = this.bitsIn(isWrite ? written : read).map((word) => word.set(i32.or(word.get, this.own)));
    return when(i32.eqz(this.hasWritten(slot)), [this.hash(line), mark]);
  }

  private conflicts(line: Code, isWrite: boolean): Code {
    const holders = (words: Uint16Array): Code =>
      this.bitsIn(words)
        .map(({ get }) => get)
        .reduce((all, each) => i32.and(all, each));
    const { read, written } = this.signatures;
    return [this.hash(line), isWrite ? i32.or(holders(read), holders(written)) : holders(written)];
  }

  private hash(line: Code): Code {
    const rows = Array.from({ length: LINE_SLICES }, (_, slice) => {
      const value = i32.and(i32.shrU(line, i32.const(slice * SLICE_BITS)), i32.const((1 << SLICE_BITS) - 1));
      const first = (slice << SLICE_BITS) * SIGNATURE_HASHES;
      return new Cells(this.signatures.rows)
        .at(i32.mul(value, i32.const(SIGNATURE_HASHES)), first)
        .getAs(i64.load);
    });
    return this.hashes.set(rows.reduce((all, each) => i64.xor(all, each)));
  }

  private bitsIn(words: Uint16Array): Cell[] {
    return Array.from({ length: SIGNATURE_HASHES }, (_, hash) => {
      const bits = i32.wrap(i64.shrU(this.hashes.get, i64.const(hash * HASH_BITS)));
      return new Cells(words).at(i32.and(bits, i32.const(words.length - 1)));
    });
  }
}
