/** What the file layer is given: the user's choices, and the parts of the kernel that it calls on. */
import type { Readable, Writable } from 'node:stream';
import type { Random } from '../../common/random.js';
import type { Mapping } from '../../memory/address-space.js';
import type { Clock } from '../clock.js';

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
  threadIds(): number[];
  /** Tells the user something. Repeats are dropped. */
  warn(message: string): void;
}
