/** Reads a versioned JSON file against its schema, and says in words what is wrong with a bad one. */
import { z } from 'zod';
import { DremError } from './errors.js';
import { readJsonFile } from './json-file.js';
import { closest } from './suggest.js';
import { printable } from './text.js';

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

/** Text for a guest or for the host's file system, neither of which can take a NUL. */
export const cString = z.string().refine((value) => !value.includes('\0'), 'it holds a NUL character');

/** An argument or a variable's value. A fraction must be in quotes, or 5000.0 would reach the program as 5000. */
export const commandWord = z.preprocess(
  (value) => (Number.isSafeInteger(value) ? String(value) : value),
  cString,
);

const KINDS: Record<string, string> = {
  string: 'text in double quotes',
  number: 'a number',
  int: 'a whole number',
  array: 'a list in [ ]',
  object: 'an object in { }',
  record: 'an object in { }',
};

const SHOWN_CHARACTERS = 60;

/** Words for the issues that a schema has none of its own for. */
function plainly(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `it must be ${KINDS[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `it must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.join(', ')}`;
    case 'too_small':
      if (issue.origin === 'string') return 'it is empty';
      return `it must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    case 'too_big':
      return `it must be at most ${issue.maximum}`;
    default:
      return undefined;
  }
}

/** For a schema that parses a part of the document by itself, so that those issues read like the rest. */
export const PARSING = { reportInput: true, error: plainly };

function shown(value: unknown): string {
  const text = JSON.stringify(value);
  return printable(text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text);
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
  const result = format.schema.safeParse(document, PARSING);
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
  throw new DremError(
    `${subject} cannot be ${shown(issue.input)}: ${printable(issue.message)}.`,
    format.remedy,
  );
}
