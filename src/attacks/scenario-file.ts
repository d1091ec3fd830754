/** Reads a scenario file, and says where and why when it is not one. */
import { basename, dirname, extname, resolve } from 'node:path';
import { z } from 'zod';
import { DremError } from '../common/errors.js';
import { readJsonFile } from '../common/json-file.js';
import { closest } from '../common/suggest.js';
import { printable } from '../common/text.js';
import { assemble } from '../isa/assembler.js';
import { MEMORY_MODELS } from '../machine/core.js';
import { MAX_PAIRS } from '../machine/options.js';
import { parseExpression } from './expression.js';
import {
  SCENARIO_VERSION,
  VERDICTS,
  plainPieces,
  unknownBits,
  type Piece,
  type Scenario,
} from './scenario.js';

const MAX_GUESS_BITS = 12;
const DEFAULT_MAX_INSTRUCTIONS = 100_000_000;

/** A check that passes unless `parse` throws. */
function parses<Value>(parse: (value: Value) => unknown): (value: Value, context: z.RefinementCtx) => void {
  return (value, context) => {
    try {
      parse(value);
    } catch (error) {
      if (!(error instanceof SyntaxError || error instanceof DremError)) throw error;
      context.addIssue(error instanceof DremError ? error.problem : error.message);
    }
  };
}

/** An object that suggests the nearest field for one that it does not have. */
function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const error = (issue: z.core.$ZodRawIssue): string | undefined => {
    if (issue.code !== 'unrecognized_keys') return undefined;
    const guess = closest(issue.keys[0], Object.keys(shape));
    return `there is no field "${issue.keys[0]}"${guess ? ` (did you mean "${guess}"?)` : ''}`;
  };
  return z.strictObject(shape, { error });
}

/** One of several objects, told apart by the field that names each, so that errors are about the one meant. */
function oneKindOf<Kinds extends Record<string, z.ZodType>>(
  kinds: Kinds,
): z.ZodType<z.output<Kinds[keyof Kinds]>> {
  return z.looseObject({}).transform((object, context) => {
    const kind = Object.keys(kinds).find((name) => name in object);
    const result = kind === undefined ? undefined : kinds[kind].safeParse(object);
    if (!result) context.addIssue(`a piece needs one of the fields ${Object.keys(kinds).join(', ')}`);
    for (const { path, message } of result?.error?.issues ?? [])
      context.addIssue({ code: 'custom', path, message });
    return result?.data as z.output<Kinds[keyof Kinds]>;
  });
}

const expression = z
  .union([z.int(), z.string()], 'expected a whole number below 2^53, or a sum in quotes')
  .superRefine(parses(parseExpression));
const repeat = z.int().min(0).optional();
const verdict = z.enum(VERDICTS);

const PLAIN_PIECES = {
  text: fields({ text: z.string(), repeat }),
  hex: fields({
    hex: z.string().regex(/^\s*([\da-f]{2}\s*)*$/i, 'expected pairs of hexadecimal digits'),
    repeat,
  }),
  fill: fields({ fill: expression }),
  assembly: fields({
    assembly: z.array(z.string()).superRefine(parses((lines) => assemble(lines.join('\n')))),
  }),
  value: fields({
    value: expression,
    bytes: z.int().min(1).max(8).optional(),
    replica: z.enum(['aimed', 'other']).optional(),
    guessBits: z.int().min(1).optional(),
  }).refine(
    ({ bytes = 8, guessBits = 0 }) => guessBits <= 8 * bytes,
    'it has more bits to guess than it sends',
  ),
};

const piece = oneKindOf({
  ...PLAIN_PIECES,
  counted: fields({ counted: z.array(oneKindOf(PLAIN_PIECES)) }),
  leakAfter: fields({ leakAfter: z.string().min(1) }),
});

const SCENARIO_FILE = fields({
  version: z.literal(SCENARIO_VERSION, `this drem reads files with "version": ${SCENARIO_VERSION}`),
  name: z.string().min(1).optional(),
  title: z.string().optional(),
  explanation: z.array(z.string()).default([]),
  program: z.string().min(1),
  args: z.array(z.string()).default([]),
  machine: fields({
    memoryModel: z.enum(MEMORY_MODELS).optional(),
    pairs: z.int().min(1).max(MAX_PAIRS).optional(),
  }).optional(),
  input: z.array(piece),
  goal: fields({ output: z.string().min(1).optional(), exitCode: z.int().min(0).max(255).optional() }).refine(
    (goal) => Object.keys(goal).length > 0,
    'it needs "output" or "exitCode"',
  ),
  expected: z
    .union(
      [verdict, fields({ page: verdict, fine: verdict })],
      `expected one of ${VERDICTS.join(', ')}, or one each for "page" and "fine"`,
    )
    .default('stopped'),
  maxInstructions: z.int().min(1).default(DEFAULT_MAX_INSTRUCTIONS),
});

/** Paths in the file are relative to its folder, which is also the victim's working directory. */
export function readScenario(path: string): Scenario {
  const refuse = (where: string, problem: string): DremError =>
    new DremError(
      printable(`The scenario ${path} is wrong${where && ` at ${where}`}: ${problem.replace(/\.$/, '')}.`),
      'docs/security.md describes the format.',
    );
  const { data, error } = SCENARIO_FILE.safeParse(readJsonFile(path, 'scenario'));
  if (error) {
    // A misspelt field is also a missing one, and the spelling is what to fix.
    const [first] = error.issues;
    const misspelt = error.issues.find(({ code }) => code === 'unrecognized_keys');
    const issue = first.path[0] === 'version' ? first : (misspelt ?? first);
    throw refuse(z.core.toDotPath(issue.path), plainly(issue.message));
  }

  const { name = basename(path, extname(path)), title = name, expected } = data;
  const { explanation, args, input, goal, maxInstructions, machine } = data;
  const cwd = resolve(dirname(path));
  const scenario = {
    ...{ name, title, explanation, program: resolve(cwd, data.program), cwd, args, input, goal },
    expected: typeof expected === 'string' ? { page: expected, fine: expected } : expected,
    maxInstructions,
    machine,
  };
  if (unknownBits(scenario) > MAX_GUESS_BITS)
    throw refuse('input', `at most ${MAX_GUESS_BITS} bits can be guessed, since each guess is a run`);
  const early = input.findIndex((each) => 'leakAfter' in each || usesLeak(each));
  if (early >= 0 && usesLeak(input[early]))
    throw refuse(`input[${early}]`, '$leak needs a "leakAfter" piece before it');
  return scenario;
}

const plainly = (message: string): string =>
  message
    .replace(/^Invalid input: expected .*, received undefined$/, 'it is missing')
    .replace(/^Invalid \w+: /, '')
    .replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());

const usesLeak = (piece: Piece): boolean =>
  plainPieces([piece])
    .flatMap((each) => ('value' in each ? [each.value] : 'fill' in each ? [each.fill] : []))
    .some((source) => parseExpression(source).some(({ kind }) => kind === 'leak'));
