/** Reads the JSON that people type: in any Unicode encoding, with comments and trailing commas. */
import { closeSync, openSync, readSync } from 'node:fs';
import { parse, printParseErrorCode, type ParseError } from 'jsonc-parser';
import { DremError, hostReason } from './errors.js';
import { printable } from './text.js';

const MIB = 2 ** 20;

/** `what` names the file in errors, as in "configuration". */
export function readJsonFile(path: string, what: string, maxMiB = 1): unknown {
  const name = `${what} ${printable(path)}`;
  const text = decodeText(readBounded(path, name, maxMiB), name);
  if (text.trim() === '') throw new DremError(`The ${name} is empty.`, 'Check that it is the right file.');
  const errors: ParseError[] = [];
  let value: unknown;
  try {
    value = parse(text, errors, { allowTrailingComma: true });
  } catch {
    throw new DremError(`The ${name} is nested too deeply.`, 'Check that it is the right file.');
  }
  if (errors.length === 0) return value;
  const lines = text.slice(0, errors[0].offset).split(/\r\n?|\n/);
  const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
  const problem = printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, ' $&');
  const found = /^\S{1,20}/.exec(text.slice(errors[0].offset))?.[0];
  throw new DremError(
    `The ${name} is not valid JSON: ${problem.toLowerCase()} at ${place}${found ? `, where it has ${printable(found)}` : ''}.`,
    'Put keys and text in straight double quotes, and start comments with //.',
  );
}

/** Reads by descriptor, since a pipe or a device has no size to check first. */
function readBounded(path: string, name: string, maxMiB: number): Buffer {
  const buffer = Buffer.alloc(maxMiB * MIB + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let read = 1; read > 0 && length < buffer.length; length += read) {
      read = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
  } catch (error) {
    throw new DremError(`Cannot read the ${name}: ${hostReason(error)}.`, 'Check the path.');
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > maxMiB * MIB)
    throw new DremError(`The ${name} is larger than ${maxMiB} MiB.`, 'Check that it is the right file.');
  return buffer.subarray(0, length);
}

/** JSON starts with an ASCII character, so UTF-16 shows even without a byte-order mark. */
function decodeText(bytes: Buffer, name: string): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  try {
    return new TextDecoder(littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : 'utf-8', {
      fatal: true,
    }).decode(bytes);
  } catch {
    throw new DremError(`The ${name} is neither UTF-8 nor UTF-16 text.`, 'Save it as UTF-8.');
  }
}
