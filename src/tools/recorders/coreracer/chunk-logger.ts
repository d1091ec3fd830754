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
import type { Core } from '../../../chip/core.js';
import { READ } from '../../../memory/address-space.js';
import { ABSENT, NO_LINE } from '../../../memory/l1-cache.js';
import type { StreamWriter } from '../container/writer.js';
import { Histogram } from '../histogram.js';
import type { Logger } from '../recorder.js';
import type { Session } from '../session.js';
import { CHUNK_STREAM, writeChunk } from './chunk-log.js';

export type EndCause = 'remoteRead' | 'remoteWrite' | 'eviction' | 'kernel';

const PAPER_ENTRY_BYTES = 8;
/** Generated code keeps the signatures up itself, and hands over whatever would end a chunk. */
const MIRRORED = { anyEngine: true };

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
      this.watchBuffer(core);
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
    session.machine.hooks.leaders.beforeRequest.add((core, line, isWrite, held) => {
      for (let hits = signatures.conflicts(line, isWrite) & ~(1 << core); hits; hits &= hits - 1)
        this.end(lowestBit(hits), isWrite ? 'remoteWrite' : 'remoteRead', leaders[lowestBit(hits)].ic.value);
      // Once a line has gone, another core could get it Exclusive and write it with no request.
      const { l1d, ic } = leaders[core];
      const victim = held === ABSENT ? l1d.lines[l1d.victim(line)] : NO_LINE;
      // The IC already counts the access that is making room, which belongs to the next chunk.
      if (victim !== NO_LINE && signatures.conflicts(victim, true) & (1 << core))
        this.end(core, 'eviction', ic.value - 1);
    }, MIRRORED);
  }

  private watchCache(core: Core): void {
    const { l1d, index } = core;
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
    const { accessed, mayShortcut } = this.session.machine.hooks.of(core);
    accessed.add((first, second, isWrite) => {
      if (this.session.isVisiting(index)) return;
      enter(first, isWrite);
      enter(second, isWrite);
    }, MIRRORED);
    mayShortcut.add((slot, isWrite) => !isWrite || hasWritten(slot), MIRRORED);
  }

  private watchBuffer(core: Core): void {
    const { lineShift, machine } = this.session;
    machine.hooks.of(core).overtook.add((address, sizeBytes, isForwarded) => {
      this.lastLoads[core.index] = core.retired[0] + 1;
      if (!isForwarded) return;
      for (const byte of [0, sizeBytes - 1]) {
        const physical = core.replica.space.translate(address + byte, READ);
        this.signatures.insert(core.index, physical >> lineShift, false);
      }
    });
  }
}
