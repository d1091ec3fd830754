/** Reads the JSON that people type: in any Unicode encoding, with comments and trailing commas. */
import { parse, printParseErrorCode, type ParseError } from 'jsonc-parser';
import { DremError } from './errors.js';
import { readTextFile } from './text-file.js';
import { printable } from './text.js';

/** `what` names the file in errors, as in "configuration". */
export function readJsonFile(path: string, what: string, maxMiB = 1): unknown {
  const name = `${what} ${printable(path)}`;
  const text = readTextFile(path, name, maxMiB);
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
