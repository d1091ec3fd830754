/** Signal numbers, sets and the `siginfo_t` that accompanies a signal. */
import type { Word } from '../replicas.js';

// prettier-ignore
export const SIGNALS = {
  SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGILL: 4, SIGTRAP: 5, SIGABRT: 6, SIGBUS: 7, SIGFPE: 8, SIGKILL: 9,
  SIGUSR1: 10, SIGSEGV: 11, SIGUSR2: 12, SIGPIPE: 13, SIGALRM: 14, SIGTERM: 15, SIGSTKFLT: 16, SIGCHLD: 17,
  SIGCONT: 18, SIGSTOP: 19, SIGTSTP: 20, SIGTTIN: 21, SIGTTOU: 22, SIGURG: 23, SIGXCPU: 24, SIGXFSZ: 25,
  SIGVTALRM: 26, SIGPROF: 27, SIGWINCH: 28, SIGIO: 29, SIGPWR: 30, SIGSYS: 31,
} as const;

/** Signals from this one up are queued; the others are pending at most once. */
export const FIRST_REALTIME_SIGNAL = 32;
export const LAST_SIGNAL = 64;
export const SIGSET_BYTES = LAST_SIGNAL / 8;

export function signalName(signal: number): string {
  return Object.entries(SIGNALS).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}

export function signalSet(...signals: number[]): bigint {
  return signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);
}

export const UNBLOCKABLE = signalSet(SIGNALS.SIGKILL, SIGNALS.SIGSTOP);

/** Values of `si_code`. */
export const CODES = {
  user: 0,
  kernel: 0x80,
  timer: -2,
  tkill: -6,
  unmapped: 1,
  forbidden: 2,
  misaligned: 1,
  illegalOpcode: 1,
  breakpoint: 1,
} as const;

export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  /** The first 8 bytes of the union: `si_addr`, or `si_pid` and `si_uid`, or a timer's id and overruns. */
  readonly origin: Word;
  /** `si_value`. */
  readonly value: Word;
  /** For a fault: what the instruction did, for the crash report. */
  readonly cause?: string;
}
