/**
 * The lines of code that one thread's log holds. The paper takes code from the executable. Logging each
 * line once serves libraries and generated code alike, and lets a thread replay with no other file.
 */
import type { Replica } from '../../../chip/replica.js';
import type { Block } from '../../../memory/code-cache.js';

interface Line {
  readonly address: number;
  readonly bytes: Uint8Array;
}

const NONE: readonly Line[] = [];

export class LoggedCode {
  private readonly lines = new Map<number, Uint8Array>();
  /** Blocks that are known to be in those lines. Code that has changed is decoded into new blocks. */
  private readonly blocks = new WeakSet<Block>();

  constructor(
    private readonly replica: Replica,
    private readonly lineBytes: number,
  ) {}

  /** The lines that must be logged before the thread runs the block at `pc`. They count as logged from now on. */
  missingAt(pc: number): readonly Line[] {
    const { replica, lineBytes } = this;
    const block = replica.code.fetch(pc);
    if (!block || this.blocks.has(block)) return NONE;
    if (!block.volatile) this.blocks.add(block);
    const missing: Line[] = [];
    for (let address = pc - (pc % lineBytes); address < block.end; address += lineBytes) {
      const [bytes, logged] = [replica.space.peek(address, lineBytes), this.lines.get(address)];
      if (!bytes || (logged && Buffer.compare(bytes, logged) === 0)) continue;
      this.lines.set(address, bytes);
      missing.push({ address, bytes });
    }
    return missing;
  }
}
