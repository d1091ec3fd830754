/** What the file layer is given: the user's choices, and the parts of the kernel that it calls on. */
import type { Readable, Writable } from 'node:stream';
import type { Random } from '../../common/random.js';
import type { Mapping } from '../../memory/address-space.js';
import type { Clock } from '../clock.js';
import type { ResourceLimits } from '../resource-limits.js';
import type { Thread } from '../thread.js';

/** A number is a host file descriptor. */
export type Input = Uint8Array | string | Readable | number;
export type Output = ((bytes: Uint8Array) => void) | Writable | number;

export interface Sandbox {
  /** Host directories. */
  readonly sysroot: string | undefined;
  readonly workingDirectory: string;
  readonly allowRead: readonly string[];
  readonly allowWrite: readonly string[];
  /** Guest TCP ports that also listen on the host's 127.0.0.1. */
  readonly publish: readonly number[];
  readonly stdin: Input;
  readonly stdout: Output;
  readonly stderr: Output;
  /** Told of each host path just before the guest looks it up or lists it, whether or not it exists. */
  readonly onHostRead?: (path: Buffer, use: 'lookup' | 'list') => void;
}

/** What /proc tells a process about itself and its threads. */
export interface ProcessFacts {
  readonly threads: ReadonlyMap<number, Thread>;
  readonly main: Thread | undefined;
  /** The thread whose system call is being served. */
  readonly caller: Thread | undefined;
  readonly environment: readonly string[];
  /** Each replica's auxiliary vector. */
  readonly auxiliaryVectors: readonly Uint8Array[];
  readonly resources: ResourceLimits;
  readonly residentBytes: { readonly now: number; readonly peak: number };
  /** In nanoseconds, for one thread or for all. */
  timeUsed(thread?: Thread): bigint;
  /** The signals that are pending for the process, ignored, and caught. */
  readonly signals: { readonly summary: Readonly<Record<'pending' | 'ignored' | 'caught', bigint>> };
}

export interface FileServices {
  readonly clock: Clock;
  readonly random: Random;
  readonly limits: { readonly openFiles: number; readonly tmpBytes: number; readonly memoryBytes: number };
  readonly processId: number;
  readonly processors: number;
  /** The program's absolute path on the host. */
  readonly executable: string;
  readonly argv: readonly string[];
  /** The leader's mappings. */
  mappings(): readonly Mapping[];
  /** The address of a leader's page as each replica is shown it. Only a strict follower is shown its own. */
  counterparts(address: number): number[];
  /** Hears of the addresses that the guest is shown as text. */
  show?(addresses: readonly number[]): void;
  readonly process: ProcessFacts;
  /** Tells the user something. Repeats are dropped. */
  warn(message: string): void;
}
