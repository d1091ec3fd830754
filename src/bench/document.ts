/** Reads a versioned JSON file against its schema, and says in words what is wrong with a bad one. */
import { z } from 'zod';
import { DremError } from '../common/errors.js';
import { readJsonFile } from '../common/json-file.js';
import { closest } from '../common/suggest.js';
import { printable } from '../common/text.js';

export interface Format<Value> {
  /** Names the file in errors, as in "suite". */
  readonly what: string;
  readonly version: number;
  readonly schema: z.ZodType<Value>;
  readonly maxMiB?: number;
  /** What a mistyped key may have been meant to be. */
  readonly keys?: readonly string[];
  readonly remedy: string;
}

const KINDS: Record<string, string> = {
  string: 'text in double quotes',
  number: 'a number',
  int: 'a whole number',
  array: 'a list in [ ]',
  object: 'an object in { }',
  record: 'an object in { }',
};

function shown(value: unknown): string {
  const text = JSON.stringify(value);
  return printable(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

export function readDocument<Value>(path: string, format: Format<Value>): Value {
  const name = `${format.what} ${printable(path)}`;
  const document = readJsonFile(path, format.what, format.maxMiB);
  const version = (document as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > format.version) {
    throw new DremError(
      `The ${name} is in format version ${version}, and this drem reads up to version ${format.version}.`,
      'Upgrade drem.',
    );
  }
  const result = format.schema.safeParse(document, {
    reportInput: true,
    error: (issue) =>
      issue.code === 'invalid_type' ? `it must be ${KINDS[issue.expected] ?? issue.expected}` : undefined,
  });
  if (result.success) return result.data;

  // A mistyped key also leaves the right one missing, and is the more useful complaint.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const subject = `In the ${name}, ${printable(z.core.toDotPath(issue.path)) || 'the top level'}`;
  if (issue.code === 'unrecognized_keys') {
    const guess = closest(issue.keys[0], format.keys ?? []);
    const remedy = guess && guess !== issue.keys[0] ? `Did you mean ${guess}?` : format.remedy;
    throw new DremError(`${subject} cannot have the key ${shown(issue.keys[0])}.`, remedy);
  }
  if (issue.input === undefined) throw new DremError(`${subject} is missing.`, format.remedy);
  throw new DremError(`${subject} cannot be ${shown(issue.input)}: ${issue.message}.`, format.remedy);
}
