/**
 * CoreRacer's recording hardware. A chunk is a stretch of one core's accesses that nobody conflicted with:
 * it ends before any request or eviction that hits its signatures takes effect.
 *
 * It needs no event for each access. The IC gives a chunk's size. A chunk starts with an empty line table,
 * whose entries then permit writing only once the line is in the write signature, so just the first read
 * and the first write of a line go the long way. `compiled/signature-code.ts` is that way in generated code.
 */
import { lowestBit } from '../../../common/bits.js';
import { ChunkSignatures } from '../../../leader/chunk-signatures.js';
import type { BufferingUnit } from '../../../chip/buffering-unit.js';
import type { Core } from '../../../chip/core.js';
import { intercept } from '../../../machine/hooks/intercept.js';
import { READ } from '../../../memory/address-space.js';
import { ABSENT, NO_LINE } from '../../../memory/l1-cache.js';
import type { StreamWriter } from '../container/writer.js';
import { Histogram } from '../histogram.js';
import type { Logger } from '../recorder.js';
import type { Session } from '../session.js';
import { CHUNK_STREAM, writeChunk } from './chunk-log.js';

export type EndCause = 'remoteRead' | 'remoteWrite' | 'eviction' | 'kernel';

const PAPER_ENTRY_BYTES = 8;

export class ChunkLogger implements Logger {
  private readonly signatures: ChunkSignatures;
  private readonly log: StreamWriter;
  /** The instruction number of each core's last load in its chunk that went past a buffered store. */
  private readonly lastLoads: number[];
  private readonly causes = new Histogram();
  private readonly windows = new Histogram();
  private chunks = 0;
  private tsoChunks = 0;

  constructor(
    private readonly session: Session,
    { readBits, writeBits }: { readonly readBits: number; readonly writeBits: number },
  ) {
    const { leaders, machine } = session;
    this.signatures = new ChunkSignatures(machine.chip.arena, leaders.length, readBits, writeBits);
    this.log = session.log(CHUNK_STREAM);
    this.lastLoads = leaders.map(() => 0);
    machine.chip.signatures = this.signatures;
    this.watchBus();
    for (const core of leaders) {
      this.watchCache(core);
      if (core.buffering) this.watchBuffer(core, core.buffering);
    }
  }

  beginVisit(core: number): void {
    this.end(core, 'kernel', this.session.leaders[core].ic.value);
  }

  /** The kernel's accesses have ended the chunks that they conflict with, and belong to none themselves. */
  endVisit(core: number): void {
    writeChunk(this.log, { core, size: 0, reorderedStores: 0 });
    this.signatures.starts[core] = this.session.leaders[core].ic.value;
  }

  statistics(): Record<string, unknown> {
    return {
      chunks: this.chunks,
      /** What the paper's hardware would have written. */
      fixedEntryBytes: PAPER_ENTRY_BYTES * this.chunks,
      tsoChunkShare: this.tsoChunks / Math.max(this.chunks, 1),
      rswHistogram: this.windows.toObject(),
      endCauses: this.causes.toObject(),
    };
  }

  /** Ends a core's chunk after its access number `ic`. */
  protected end(core: number, cause: EndCause, ic: number): void {
    const { l1d, buffering } = this.session.leaders[core];
    const size = ic - this.signatures.starts[core];
    if (size <= 0) return;
    let reorderedStores = 0;
    for (const { instruction } of buffering?.buffer.stores ?? [])
      if (instruction < this.lastLoads[core]) reorderedStores++;
    writeChunk(this.log, { core, size, reorderedStores });
    this.signatures.clear(core, ic);
    this.lastLoads[core] = 0;
    l1d.table.clear();
    this.chunks++;
    this.causes.add(cause);
    if (reorderedStores === 0) return;
    this.tsoChunks++;
    this.windows.add(reorderedStores);
  }

  private watchBus(): void {
    const { signatures, session } = this;
    const { leaders } = session;
    intercept(leaders[0].replica.coherence, 'request', (request) => (core, line, isWrite, held, clock) => {
      for (let hits = signatures.conflicts(line, isWrite) & ~(1 << core); hits; hits &= hits - 1)
        this.end(lowestBit(hits), isWrite ? 'remoteWrite' : 'remoteRead', leaders[lowestBit(hits)].ic.value);
      // Once a line has gone, another core could get it Exclusive and write it with no request.
      const { l1d, ic } = leaders[core];
      const victim = held === ABSENT ? l1d.lines[l1d.victim(line)] : NO_LINE;
      // The IC already counts the access that is making room, which belongs to the next chunk.
      if (victim !== NO_LINE && signatures.conflicts(victim, true) & (1 << core))
        this.end(core, 'eviction', ic.value - 1);
      return request(core, line, isWrite, held, clock);
    });
  }

  private watchCache({ cache, l1d, index }: Core): void {
    const { signatures } = this;
    const hasWritten = (slot: number): boolean => l1d.stamps[2 * slot + 1] > signatures.starts[index];
    const enter = (line: number, isWrite: boolean): void => {
      if (line === NO_LINE) return;
      const slot = l1d.find(line);
      // If the access's other line has pushed this one out, even a remote read must end the chunk.
      if (isWrite || slot === ABSENT) signatures.insert(index, line, true);
      // A line in the write signature already conflicts with everything.
      else if (!hasWritten(slot)) signatures.insert(index, line, false);
    };
    intercept(cache, 'access', (access) => (first, second, kind, byKernel) => {
      if (!access(first, second, kind, byKernel)) return false;
      if (this.session.isVisiting(index)) return true;
      enter(first, kind !== 'load');
      enter(second, kind !== 'load');
      return true;
    });
    intercept(l1d, 'remember', (remember) => (slot, low, high, physical, pageWritable) => {
      remember(slot, low, high, physical, pageWritable && hasWritten(slot));
    });
  }

  /** A core with anything in its store buffer is never in generated code. */
  private watchBuffer(core: Core, unit: BufferingUnit): void {
    const { buffer } = unit;
    const { lineShift } = this.session;
    intercept(unit, 'load', (load) => (base, offset, sizeBytes) => {
      const { forwarded } = buffer;
      const at = load(base, offset, sizeBytes);
      if (core.stopped || buffer.size === 0) return at;
      this.lastLoads[core.index] = core.retired[0] + 1;
      if (buffer.forwarded === forwarded) return at;
      for (const byte of [0, sizeBytes - 1]) {
        const physical = core.replica.space.translate(core.hart.address(base, offset + byte), READ);
        this.signatures.insert(core.index, physical >> lineShift, false);
      }
      return at;
    });
  }
}
