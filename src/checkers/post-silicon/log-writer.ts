/** Saves the cores' logs to a file, an epoch at a time. */
import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from 'node:fs';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import type { BacktraceFrame } from '../../machine/report/places.js';
import { ENTRY_FIELDS, FIELD, type AccessLog } from './access-log.js';
import { LOG_FORMAT, LOG_VERSION, type LogHeader } from './log-format.js';

/** How every log that drem has written begins. */
const OPENING = `{"format":"${LOG_FORMAT}"`;

export class LogWriter {
  private readonly descriptor: number;
  private readonly described = new Set<number>();

  /** It replaces an earlier log, and no other file. */
  constructor(
    private readonly path: string,
    description: LogHeader,
    private readonly frameAt: (pc: number) => BacktraceFrame,
  ) {
    this.descriptor = this.attempt(() => {
      const descriptor = openSync(path, 'a+');
      if (fstatSync(descriptor).size === 0) return descriptor;
      const opening = Buffer.alloc(OPENING.length);
      readSync(descriptor, opening, 0, opening.length, 0);
      if (opening.toString() !== OPENING) {
        closeSync(descriptor);
        throw new Error('it holds something else');
      }
      ftruncateSync(descriptor);
      return descriptor;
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
    closeSync(this.descriptor);
  }

  private put(record: object): void {
    this.attempt(() => writeFileSync(this.descriptor, `${JSON.stringify(record)}\n`));
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot write the log to ${printable(this.path)}: ${hostReason(error)}.`,
        'Choose another path.',
      );
    }
  }
}
