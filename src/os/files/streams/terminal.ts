/** Whether a standard stream is a terminal, and its size. */
import { isatty } from 'node:tty';
import type { Input, Output } from '../services.js';
import { S_IFCHR, S_IFIFO } from '../constants.js';

export interface Terminal {
  readonly rows: number;
  readonly columns: number;
}

export function isTerminal(stream: Input | Output): boolean {
  if (typeof stream === 'number') return isatty(stream);
  return typeof stream === 'object' && 'isTTY' in stream && stream.isTTY === true;
}

/** Anything but a terminal looks like a pipe, so that redirecting output does not change a run. */
export function streamMode(stream: Input | Output): number {
  return (isTerminal(stream) ? S_IFCHR : S_IFIFO) | 0o600;
}

/** Node knows a terminal's size only through an output stream. */
export function terminalSize(): Terminal {
  const window = [1, 2].find((fd) => isatty(fd));
  if (window === undefined) return { rows: 24, columns: 80 };
  const { rows, columns } = window === 1 ? process.stdout : process.stderr;
  return { rows, columns };
}
