/** CoreRacer (Pokam et al., MICRO 2011): chunks in a total order, replayed with a simulated store buffer. */
import { isPowerOfTwo } from '../../../common/bits.js';
import { DremError } from '../../../common/errors.js';
import { MAX_SIGNATURE_BITS } from '../../../leader/chunk-signatures.js';
import { count, type Option } from '../../../machine/hooks/tool-spec.js';
import { recorderKind } from '../recorder.js';
import type { Stage } from '../replay/stage.js';
import { CHUNK_STREAM, readChunks, type Chunk } from './chunk-log.js';
import { ChunkLogger } from './chunk-logger.js';

function bits(about: string, fallback: number): Option<number> {
  const option = count(about, fallback, 1, MAX_SIGNATURE_BITS);
  return {
    ...option,
    parse(what, text) {
      const value = option.parse(what, text);
      if (isPowerOfTwo(value)) return value;
      throw new DremError(`The ${what} cannot be ${value}.`, 'Give a power of two.');
    },
  };
}

/**
 * The paper's Algorithm 2 drains the whole buffer after a chunk with no loads, which may have committed only
 * some of it. Here a chunk executes just the accesses that its size leaves room for.
 */
export function* replayChunks(stage: Stage, chunks: Iterable<Chunk>): Generator<void> {
  for (const { core: index, size, reorderedStores } of chunks) {
    const core = stage.core(index);
    const accesses = size + reorderedStores - core.buffered;
    if (size === 0) {
      core.visit();
    } else if (accesses <= 0) {
      core.commit(size);
    } else {
      // Nobody looks during a chunk, so the stores that commit within it may do so at once.
      core.limitBuffer(reorderedStores);
      core.runAccesses(accesses);
    }
    yield;
  }
}

export const CORERACER = recorderKind({
  name: 'coreracer',
  summary: 'chunks that no other core conflicted with: the fastest to record, under SC or TSO',
  paper: {
    bytesPerKiloInstruction: 0.43,
    note: '2.36 at worst; under 20% of chunks are TSO-chunks, 41% at worst, and 90% of those have an RSW below 7',
  },
  needsInterpreter: false,
  options: {
    readBits: bits("the size of each core's read signature", 1024),
    writeBits: bits("the size of each core's write signature", 512),
  },
  record: (session, options) => new ChunkLogger(session, options),
  replay: (stage) =>
    replayChunks(stage, readChunks(stage.log(CHUNK_STREAM), stage.recording.config.storeBuffer.entries)),
});
