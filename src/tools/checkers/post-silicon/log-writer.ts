/** Saves the cores' logs to a file, an epoch at a time. */
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { DremError, hostReason, writeRemedy } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';
import { WholeFile } from '../../../common/whole-file.js';
import type { BacktraceFrame } from '../../../machine/report/places.js';
import { ENTRY_FIELDS, FIELD, type AccessLog } from './access-log.js';
import { LOG_FORMAT, LOG_VERSION, type LogHeader } from './log-format.js';

/** How every log that drem has written begins. */
const OPENING = `{"format":"${LOG_FORMAT}"`;

export class LogWriter {
  private readonly file: WholeFile;
  private readonly described = new Set<number>();

  /** It replaces an earlier log, and no other file. Until it is whole, it grows beside that one. */
  constructor(
    private readonly path: string,
    description: LogHeader,
    private readonly frameAt: (pc: number) => BacktraceFrame,
  ) {
    this.file = this.attempt(() => {
      if (holdsSomethingElse(path)) throw new Error('it holds something else');
      const partial = isEmpty(path) ? path : `${path}.partial`;
      if (holdsSomethingElse(partial)) throw new Error(`${printable(partial)} holds something else`);
      return new WholeFile(path, { partial });
    });
    this.put({ format: LOG_FORMAT, version: LOG_VERSION, ...description, fields: Object.keys(FIELD) });
  }

  write(logs: readonly AccessLog[]): void {
    const places: BacktraceFrame[] = [];
    const used = logs.map(({ fields, entries }) => Array.from(fields.subarray(0, entries * ENTRY_FIELDS)));
    for (const fields of used) {
      for (let at = FIELD.pc; at < fields.length; at += ENTRY_FIELDS) {
        if (!this.described.has(fields[at])) places.push(this.frameAt(fields[at]));
        this.described.add(fields[at]);
      }
    }
    this.put({ logs: used, places });
  }

  close(): void {
    this.put({ end: true });
    this.attempt(() => this.file.commit());
  }

  private put(record: object): void {
    this.attempt(() => this.file.write(`${JSON.stringify(record)}\n`));
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot write the log to ${printable(this.path)}: ${hostReason(error)}.`,
        writeRemedy(error),
      );
    }
  }
}

const isEmpty = (path: string): boolean => !statSync(path, { throwIfNoEntry: false })?.size;

function holdsSomethingElse(path: string): boolean {
  if (isEmpty(path)) return false;
  const [descriptor, opening] = [openSync(path, 'r'), Buffer.alloc(OPENING.length)];
  try {
    readSync(descriptor, opening, 0, opening.length, 0);
  } finally {
    closeSync(descriptor);
  }
  return opening.toString() !== OPENING;
}
