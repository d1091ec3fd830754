/** What GDB debugs: a replay or a live run. Nothing here can change what the program does. */
import type { Machine } from '../../machine/machine.js';
import type { Registers } from '../../machine/registers.js';
import type { Report } from '../../machine/report/report.js';
import { SIGNALS } from '../../os/signals/numbers.js';
import type { Traps, Watchpoint } from './traps.js';

export interface Stop {
  readonly thread: number;
  /** By Linux's number. Default: SIGTRAP. */
  readonly signal?: number;
  readonly reason?: 'breakpoint' | 'history-begins' | 'history-ends' | Watchpoint;
  /** Lines for the user. */
  readonly message?: readonly string[];
  /** The program is gone, with this status. */
  readonly exitCode?: number;
}

export interface Resumption {
  readonly isBackward: boolean;
  /** The thread that is to take one step, if any. */
  readonly stepping?: number;
  /** GDB believes that only this thread runs, so no other's stop may be reported. The others run all the same. */
  readonly alone?: number;
  readonly traps: Traps;
}

/** How a run ended, in words: a few lines, or with `full` all the evidence. */
export type Describe = (report: Report, full: boolean) => string[];

export interface Target {
  readonly machine: Machine;
  readonly threads: readonly number[];
  /** Where it stands, for a GDB that has just connected. */
  readonly stop: Stop;
  /** How many the leaders have retired. */
  readonly instructions: number;
  registers(thread: number, replica: number): Registers | undefined;
  /** Undefined unless all of it is mapped. */
  read(thread: number, replica: number, address: number, length: number): Uint8Array | undefined;
  resume(resumption: Resumption, stopped: (stop: Stop) => void): void;
  interrupt(): void;
  /** How the run ended. */
  why(): string[];
  /** Only a target that has this can run backwards. */
  readonly seek?: (instructions: number) => Promise<void>;
}

/** The stop at a run's alarm or crash, if it has one. */
export function stopAtEnding(report: Report, describe: Describe): Stop | undefined {
  const { divergence, crash, ending } = report;
  const message = describe(report, false);
  if (divergence) return { thread: divergence.thread, signal: SIGNALS.SIGTRAP, message };
  return crash ? { thread: crash.thread, signal: ending.exitCode & 0x7f, message } : undefined;
}
