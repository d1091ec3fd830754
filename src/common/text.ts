/** Small formatters for messages and reports. */
import { DremError } from './errors.js';

/** Negative values print as their 64-bit two's complement. */
export function hex(value: number | bigint): string {
  return `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
}

/** Escapes control and direction-changing characters, so that untrusted text cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    if (character === '\n') return '\\n';
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** 1234567 becomes "1,234,567". */
export function grouped(value: number): string {
  return Math.round(value)
    .toString()
    .replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

/** Parses a number as people write it: 1000000, 1_000_000, 1e6 or 0x100. */
export function parseNumber(what: string, text: string): number {
  const value = text.trim() === '' ? NaN : Number(text.replace(/(?<=\d)_(?=\d)/g, ''));
  if (Number.isNaN(value))
    throw new DremError(`${what} cannot be "${printable(text)}".`, 'Give a plain number.');
  return value;
}
