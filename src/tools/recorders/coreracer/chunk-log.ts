/** CoreRacer's log: the chunks of all cores in the order that they ended, which stands for the paper's timestamps. */
import type { StreamReader } from '../container/reader.js';
import type { StreamWriter } from '../container/writer.js';

export const CHUNK_STREAM = 'chunks';

export interface Chunk {
  readonly core: number;
  /** CS: the loads retired and stores committed in it. 0 marks the place of the core's next visit to the kernel. */
  readonly size: number;
  /** RSW: how many stores older than its last load were still buffered. */
  readonly reorderedStores: number;
}

/** An entry's first byte has the core in its low bits, and above them its type. */
const CORE_BITS = 4;
const CORE_MASK = 2 ** CORE_BITS - 1;
const TYPE = { sc: 0, tso: 1, visit: 2 } as const;

export function writeChunk(log: StreamWriter, { core, size, reorderedStores }: Chunk): void {
  const type = size === 0 ? TYPE.visit : reorderedStores > 0 ? TYPE.tso : TYPE.sc;
  log.byte(core | (type << CORE_BITS));
  if (type !== TYPE.visit) log.uint(size);
  if (type === TYPE.tso) log.uint(reorderedStores);
}

export function* readChunks(log: StreamReader, bufferEntries: number): Generator<Chunk> {
  while (!log.atEnd) {
    const head = log.byte();
    const type = head >> CORE_BITS;
    if (type > TYPE.visit) throw log.damaged('holds an entry of no known type');
    const size = type === TYPE.visit ? 0 : log.uint();
    yield { core: head & CORE_MASK, size, reorderedStores: type === TYPE.tso ? log.uint(bufferEntries) : 0 };
  }
}
