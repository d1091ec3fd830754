/** Reads a text file that a person typed, in any Unicode encoding. */
import { closeSync, openSync, readSync } from 'node:fs';
import { DremError, hostReason } from './errors.js';

const MIB = 2 ** 20;

/** `name` stands for the file in errors, as in "configuration small.json". */
export function readTextFile(path: string, name: string, maxMiB = 1): string {
  const text = decodeText(readBounded(path, name, maxMiB), name);
  if (text.trim() === '') throw new DremError(`The ${name} is empty.`, 'Check that it is the right file.');
  return text;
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

/** Each format starts with an ASCII character, so UTF-16 shows even without a byte-order mark. */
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
