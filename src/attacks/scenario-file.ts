/** Reads a scenario file, and says where and why when it is not one. */
import { basename, dirname, extname, resolve } from 'node:path';
import { z } from 'zod';
import { PARSING, cString, commandWord, readDocument } from '../common/document.js';
import { DremError } from '../common/errors.js';
import { assemble } from '../isa/assembler.js';
import { MEMORY_MODELS } from '../chip/core.js';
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
      const message = error instanceof DremError ? error.problem.replace(/\.$/, '') : error.message;
      context.addIssue({ code: 'custom', message, continue: false });
    }
  };
}

/** One of several objects, told apart by the field that names each, so that errors are about the one meant. */
function oneKindOf<Kinds extends Record<string, z.ZodType>>(
  kinds: Kinds,
): z.ZodType<z.output<Kinds[keyof Kinds]>> {
  return z.looseObject({}).transform((object, context) => {
    const kind = Object.keys(kinds).find((name) => name in object);
    const result = kind === undefined ? undefined : kinds[kind].safeParse(object, PARSING);
    if (!result) context.addIssue(`a piece needs one of the keys ${Object.keys(kinds).join(', ')}`);
    for (const issue of result?.error?.issues ?? []) context.issues.push(issue as z.core.$ZodRawIssue);
    return result?.data as z.output<Kinds[keyof Kinds]>;
  });
}

const expression = z
  .union([z.int(), z.string()], 'it must be a whole number below 2^53, or a sum in quotes')
  .superRefine(parses(parseExpression));
const repeat = z.int().min(0).optional();
const verdict = z.enum(VERDICTS);

const PLAIN_PIECES = {
  text: z.strictObject({ text: z.string(), repeat }),
  hex: z.strictObject({
    hex: z.string().regex(/^\s*([\da-f]{2}\s*)*$/i, 'it must be pairs of hexadecimal digits'),
    repeat,
  }),
  fill: z.strictObject({ fill: expression }),
  assembly: z.strictObject({
    assembly: z.array(z.string()).superRefine(parses((lines) => assemble(lines.join('\n')))),
  }),
  value: z
    .strictObject({
      value: expression,
      bytes: z.int().min(1).max(8).optional(),
      replica: z.enum(['aimed', 'other']).optional(),
      guessBits: z.int().min(1).optional(),
    })
    .refine(
      ({ bytes = 8, guessBits = 0 }) => guessBits <= 8 * bytes,
      'it has more bits to guess than it sends',
    ),
};

const PIECES = {
  ...PLAIN_PIECES,
  counted: z.strictObject({ counted: z.array(oneKindOf(PLAIN_PIECES)) }),
  leakAfter: z.strictObject({ leakAfter: z.string().min(1) }),
};

const usesLeak = (piece: Piece): boolean =>
  plainPieces([piece])
    .flatMap((each) => ('value' in each ? [each.value] : 'fill' in each ? [each.fill] : []))
    .some((source) => parseExpression(source).some(({ kind }) => kind === 'leak'));

const inputField = z.array(oneKindOf(PIECES)).superRefine((pieces, context) => {
  if (unknownBits({ input: pieces }) > MAX_GUESS_BITS)
    context.addIssue(`at most ${MAX_GUESS_BITS} bits can be guessed, since each guess is a run`);
  const first = pieces.findIndex((piece) => 'leakAfter' in piece || usesLeak(piece));
  if (first < 0 || 'leakAfter' in pieces[first]) return;
  const message = '$leak needs a "leakAfter" piece before it';
  context.addIssue({ code: 'custom', path: [first], input: pieces[first], message });
});

const machineField = z.strictObject({
  memoryModel: z.enum(MEMORY_MODELS).optional(),
  pairs: z.int().min(1).max(MAX_PAIRS).optional(),
});

const goalField = z
  .strictObject({ output: z.string().min(1).optional(), exitCode: z.int().min(0).max(255).optional() })
  .refine((fields) => Object.keys(fields).length > 0, 'it needs "output" or "exitCode"');

const scenarioFile = z.strictObject({
  version: z.literal(SCENARIO_VERSION),
  name: z.string().min(1).optional(),
  title: z.string().optional(),
  explanation: z.array(z.string()).default([]),
  program: cString.min(1),
  args: z.array(commandWord).default([]),
  machine: machineField.optional(),
  input: inputField,
  goal: goalField,
  expected: z
    .union(
      [
        verdict,
        z.strictObject({
          page: verdict,
          fine: verdict,
          block: verdict.optional(),
          strict: verdict.optional(),
        }),
      ],
      `it must be one of ${VERDICTS.join(', ')}, or one each for "page" and "fine"`,
    )
    .default('stopped'),
  maxInstructions: z.int().min(1).default(DEFAULT_MAX_INSTRUCTIONS),
});

/** Paths in the file are relative to its folder, which is also the victim's working directory. */
export function readScenario(path: string): Scenario {
  const file = readDocument(path, {
    what: 'scenario',
    version: SCENARIO_VERSION,
    schema: scenarioFile,
    keys: [scenarioFile, machineField, goalField, ...Object.values(PIECES)].flatMap(({ shape }) =>
      Object.keys(shape),
    ),
    remedy: 'docs/security.md describes the format.',
  });
  const { name = basename(path, extname(path)), title, program, expected } = file;
  const { explanation, args, input, goal, maxInstructions, machine } = file;
  const cwd = resolve(dirname(path));
  return {
    name,
    title: title || name,
    explanation,
    program: resolve(cwd, program),
    cwd,
    args,
    input,
    goal,
    maxInstructions,
    machine,
    expected: typeof expected === 'string' ? { page: expected, fine: expected } : expected,
  };
}
