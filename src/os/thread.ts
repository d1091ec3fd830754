/** A guest thread: one for the kernel, though it runs in every replica. */
import type { Cpu, SavedHart } from './hardware.js';
import { MAX_THREAD_NAME_BYTES } from './identity.js';
import { ThreadSignals } from './signals/thread-signals.js';
import type { Wait, Wakeup } from './wait.js';

/** A system call under way. It advances to its next wait, or returns undefined once it is over. */
export type Continuation = (wakeup: Wakeup) => Wait | Promise<unknown> | undefined;

export class Thread {
  /** The pair that holds its registers. Otherwise they are in `saved`. */
  cpu: Cpu | undefined;
  saved: readonly SavedHart[] = [];
  /** The pair that it last ran on, whose caches may still be warm. */
  lastCpu = 0;
  /** One bit for each pair that it asked to run on. */
  affinity = -1;
  /** What it can set and read back, and its children inherit. None of it changes how threads are scheduled. */
  settings = {
    nice: 0,
    policy: 0,
    ioPriority: 0,
    timerSlack: 50_000,
    parentDeathSignal: 0,
    keepsCapabilities: 0,
    noNewPrivileges: 0,
  };
  continuation: Continuation | undefined;
  /** The name of its latest system call. */
  syscall = '';
  /** Set while it is blocked. */
  waiting: Wait | undefined;
  /** Why it last stopped waiting. */
  wakeup: Wakeup = 'woken';
  exited = false;
  /** Cycles that it ran for, up to when it last took a pair. */
  cyclesRun = 0;
  /** The word to clear and wake when it exits. */
  clearTidAddress = 0;
  robustListAddress = 0;
  /** As `prctl` sets and gets it, which need not be valid UTF-8. */
  nameBytes: Uint8Array;
  readonly signals = new ThreadSignals();

  constructor(
    /** Counts from 0 in order of creation. Reports use it. */
    readonly index: number,
    /** What `gettid` returns. */
    readonly id: number,
    name: string,
  ) {
    this.nameBytes = Buffer.from(name).subarray(0, MAX_THREAD_NAME_BYTES);
  }

  get name(): string {
    return Buffer.from(this.nameBytes).toString();
  }
}
