/** Who waits for what, when no thread can ever run again. */
import type { Thread } from '../../os/thread.js';
import type { Machine } from '../machine.js';
import type { BacktraceFrame, CodePlace, Places } from './places.js';

export interface BlockedThread extends CodePlace {
  readonly thread: number;
  readonly syscall: string;
  /** Completes "thread 3 waits for ...". */
  readonly waitsFor: string;
  /** The thread that could end the wait, where that is known. */
  readonly blockedBy: number | null;
  readonly backtrace: readonly BacktraceFrame[];
}

/** Where glibc's `pthread_mutex_t` keeps its owner's id. */
const MUTEX_OWNER_OFFSET = 8;

export function reportDeadlock({ chip, kernel }: Machine, places: Places): BlockedThread[] {
  const { threads } = kernel.process;

  function explain({ waiting }: Thread): Pick<BlockedThread, 'waitsFor' | 'blockedBy'> {
    const futex = waiting?.futex;
    if (futex === undefined) return { waitsFor: waiting?.reason ?? 'nothing', blockedBy: null };
    const joined = [...threads.values()].find(({ clearTidAddress }) => clearTidAddress === futex);
    if (joined) return { waitsFor: `thread ${joined.index} to exit`, blockedBy: joined.index };
    const name = places.locate('leader', futex)?.symbol?.name;
    const ownerId = chip.spaces[0].peek(futex + MUTEX_OWNER_OFFSET, 4);
    const owner = ownerId && threads.get(Buffer.from(ownerId).readInt32LE());
    const waitsFor = `${waiting?.reason}${name ? ` in ${name}` : ''}${owner ? `, held by thread ${owner.index}` : ''}`;
    return { waitsFor, blockedBy: owner?.index ?? null };
  }

  return [...threads.values()].map((thread) => {
    const [{ pc, x }] = thread.saved;
    return {
      thread: thread.index,
      syscall: thread.syscall,
      ...explain(thread),
      ...places.code('leader', pc),
      backtrace: places.backtrace('leader', { address: (register) => Number(x[register]) }, pc),
    };
  });
}
