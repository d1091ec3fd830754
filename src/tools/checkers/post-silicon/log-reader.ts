/** Reads a saved log, an epoch at a time. The file may come from anywhere, so every field is checked. */
import { closeSync, openSync, readSync } from 'node:fs';
import { DremError, hostReason } from '../../../common/errors.js';
import { printable } from '../../../common/text.js';
import type { BacktraceFrame } from '../../../machine/report/places.js';
import { FULL_FENCE, LOAD, STORE } from '../common/ordering.js';
import { AccessLog, ENTRY_FIELDS, FIELD, FORWARDED_LOAD, MAX_STORE_COUNT } from './access-log.js';
import { epochSchema, headerSchema, LOG_FORMAT, LOG_VERSION, type LogHeader } from './log-format.js';

const MEBIBYTE = 2 ** 20;
const CHUNK_BYTES = MEBIBYTE;
const MAX_HEADER_BYTES = 2 ** 16;
const MAX_LINE_BYTES = 256 * MEBIBYTE;
const NEWLINE = 0x0a;

interface SavedEpoch {
  readonly logs: readonly AccessLog[];
  /** The instructions that no earlier epoch had. */
  readonly places: readonly BacktraceFrame[];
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
      const { data } = epochSchema.safeParse(record);
      if (data?.logs.length !== this.header.cores)
        throw this.damaged('is not an epoch with a log for each core');
      if (!data.logs.every(areEntries)) throw this.damaged('has an entry that is cut short or out of range');
      yield { logs: data.logs.map((fields) => AccessLog.of(fields)), places: data.places };
    }
  }

  private readHeader(): LogHeader {
    const record = parseJson(this.lines.next().value ?? '') as
      { format?: unknown; version?: unknown } | undefined;
    if (record?.format !== LOG_FORMAT) throw this.foreign();
    if (record.version !== LOG_VERSION) {
      const version = printable(String(JSON.stringify(record.version)).slice(0, 20));
      throw new DremError(
        `The log ${printable(this.path)} is in format version ${version}, and this drem reads version ${LOG_VERSION}.`,
        'Upgrade drem, or save the log again.',
      );
    }
    const { data } = headerSchema.safeParse(record);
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
        const readBytes = this.attempt(() => readSync(descriptor, buffer));
        if (readBytes === 0) break;
        let rest = buffer.subarray(0, readBytes);
        for (let end; (end = rest.indexOf(NEWLINE)) >= 0; rest = rest.subarray(end + 1)) {
          this.lineNumber++;
          yield Buffer.concat([...parts, rest.subarray(0, end)]).toString();
          [parts, heldBytes] = [[], 0];
        }
        parts.push(Buffer.from(rest));
        heldBytes += rest.length;
        if (this.lineNumber === 0 && heldBytes > MAX_HEADER_BYTES) throw this.foreign();
        if (heldBytes > MAX_LINE_BYTES)
          throw this.damaged(`is followed by one of more than ${MAX_LINE_BYTES / MEBIBYTE} MiB`);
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
    if (field === FIELD.storeCount) return value <= MAX_STORE_COUNT;
    return field !== FIELD.fenceMask || value <= FULL_FENCE;
  };
  return fields.length % ENTRY_FIELDS === 0 && fields.every(isValid);
}
