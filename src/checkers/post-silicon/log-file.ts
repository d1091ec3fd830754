/**
 * Saved logs, as JSON lines: a header, a line for each epoch, and a line that marks the end. They are written
 * and read an epoch at a time, so their length does not matter. docs/ordering-graphs.md gives the format.
 */
import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { DremError, hostReason } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { MAX_PAIRS } from '../../machine/options.js';
import type { BacktraceFrame } from '../../machine/report/places.js';
import { FULL_FENCE, LOAD, STORE } from '../common/ordering.js';
import { AccessLog, ENTRY_FIELDS, FIELD, FORWARDED_LOAD, MAX_STORE_COUNT } from './access-log.js';

export const LOG_VERSION = 1;
const FORMAT = 'drem-access-log';
const OPENING = `{"format":"${FORMAT}"`;
const CHUNK_BYTES = 2 ** 20;
const MAX_HEADER_BYTES = 2 ** 16;
const MAX_LINE_BYTES = 2 ** 28;
const NEWLINE = 0x0a;

export const LOG_MODELS = ['sc', 'tso', 'rmo'] as const;

const header = z.object({ memoryModel: z.enum(LOG_MODELS), cores: z.int().min(1).max(MAX_PAIRS) });
export type LogHeader = z.output<typeof header>;

const frame = z.object({
  pc: z.string().regex(/^0x[\da-f]{1,13}$/),
  symbol: z.string().nullable(),
  offset: z.int().nullable(),
  mapping: z.string().nullable(),
  instruction: z.string().nullable(),
  file: z.string().nullable(),
  line: z.int().nullable(),
  guessed: z.boolean(),
});
const epoch = z.object({
  logs: z.array(z.custom<unknown[]>(Array.isArray)),
  places: z.array(frame).default([]),
});

export interface SavedEpoch {
  readonly logs: readonly AccessLog[];
  /** The instructions that no earlier epoch had. */
  readonly places: readonly BacktraceFrame[];
}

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
    this.put({ format: FORMAT, version: LOG_VERSION, ...description, fields: Object.keys(FIELD) });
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

export class LogReader {
  readonly header: LogHeader;
  /** Whether the epochs ran to the mark of the end. A run that was killed leaves none. */
  isComplete = false;
  private readonly lines: Generator<string, void>;
  private lineNumber = 0;

  constructor(private readonly path: string) {
    this.lines = this.readLines();
    try {
      this.header = this.readHeader();
    } catch (error) {
      this.lines.return();
      throw error;
    }
  }

  *epochs(): Generator<SavedEpoch> {
    for (const line of this.lines) {
      if (line.trim() === '') continue;
      const record = parseJson(line);
      if (this.isComplete) throw this.damaged('follows the end of the log');
      this.isComplete = (record as { end?: unknown } | undefined)?.end === true;
      if (this.isComplete) continue;
      const { data } = epoch.safeParse(record);
      if (data?.logs.length !== this.header.cores)
        throw this.damaged('is not an epoch with a log for each core');
      if (!data.logs.every(areEntries)) throw this.damaged('has an entry that is cut short or out of range');
      yield { logs: data.logs.map((fields) => AccessLog.of(fields)), places: data.places };
    }
  }

  private readHeader(): LogHeader {
    const record = parseJson(this.lines.next().value ?? '') as
      { format?: unknown; version?: unknown } | undefined;
    if (record?.format !== FORMAT) throw this.foreign();
    if (record.version !== LOG_VERSION) {
      const version = printable(String(JSON.stringify(record.version)).slice(0, 20));
      throw new DremError(
        `The log ${printable(this.path)} is in format version ${version}, and this drem reads version ${LOG_VERSION}.`,
        'Upgrade drem, or save the log again.',
      );
    }
    const { data } = header.safeParse(record);
    if (!data) throw this.damaged('lacks a memory model or a number of cores');
    return data;
  }

  /** A last line with no newline counts only if it is whole. */
  private *readLines(): Generator<string, void> {
    const descriptor = this.attempt(() => openSync(this.path, 'r'));
    try {
      let parts: Buffer[] = [];
      for (let heldBytes = 0; ;) {
        const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
        let rest = buffer.subarray(
          0,
          this.attempt(() => readSync(descriptor, buffer)),
        );
        if (rest.length === 0) break;
        for (let end; (end = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(end + 1)) {
          this.lineNumber++;
          yield Buffer.concat([...parts, rest.subarray(0, end)]).toString();
          [parts, heldBytes] = [[], 0];
        }
        parts.push(Buffer.from(rest));
        heldBytes += rest.length;
        if (this.lineNumber === 0 && heldBytes > MAX_HEADER_BYTES) throw this.foreign();
        if (heldBytes > MAX_LINE_BYTES) throw this.damaged('is followed by one of more than 256 MiB');
      }
      const last = Buffer.concat(parts).toString();
      this.lineNumber++;
      if (parseJson(last) !== undefined) yield last;
    } finally {
      closeSync(descriptor);
    }
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw new DremError(
        `Cannot read the log ${printable(this.path)}: ${hostReason(error)}.`,
        'Check the path.',
      );
    }
  }

  private foreign(): DremError {
    return new DremError(
      `${printable(this.path)} is not a log of accesses.`,
      'Make one with drem run --check post-silicon:save=FILE.',
    );
  }

  private damaged(problem: string): DremError {
    return new DremError(
      `The log ${printable(this.path)} is damaged: line ${this.lineNumber} ${problem}.`,
      'Save it again.',
    );
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function areEntries(fields: unknown[]): fields is number[] {
  const isValid = (value: unknown, index: number): boolean => {
    if (typeof value !== 'number' || !Number.isSafeInteger(value) || value < 0) return false;
    const field = index % ENTRY_FIELDS;
    if (field === FIELD.type) return value === LOAD || value === STORE || value === FORWARDED_LOAD;
    return field === FIELD.storeCount
      ? value <= MAX_STORE_COUNT
      : field !== FIELD.fenceMask || value <= FULL_FENCE;
  };
  return fields.length % ENTRY_FIELDS === 0 && fields.every(isValid);
}
