/** A suite is a list of programs to measure: the bundled workloads, or those that a suite file names. */
import { basename, dirname, extname, resolve } from 'node:path';
import { z } from 'zod';
import { cString, commandWord, readDocument } from '../../common/document.js';
import { APPLICATIONS, isApplication } from './thesis.js';
import { BUNDLED_WORKLOADS, type Size } from './workloads.js';

const SUITE_VERSION = 1;
const MAX_WORKLOADS = 200;
const MAX_NAME_LENGTH = 100;

/** Stands for the number of pairs, in arguments, variables and the path of stdin. */
export const THREADS = '{threads}';

export interface Workload {
  readonly name: string;
  readonly counterpart: string | null;
  /** Absolute. `program` and `stdin` are relative to it. */
  readonly cwd: string;
  readonly program: string;
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly stdin?: string;
  /** The names of files that it writes in `cwd`. */
  readonly outputs: readonly string[];
  readonly sysroot?: string;
  readonly maxInstructions?: number;
}

export interface Suite {
  readonly name: string;
  readonly workloads: readonly Workload[];
}

const path = cString.min(1, 'it must name a file');
const name = z
  .string()
  .trim()
  .min(1, 'it is blank')
  .max(MAX_NAME_LENGTH, `the limit is ${MAX_NAME_LENGTH} characters`);

const hasNoMistypedPlaceholder = (value: string): boolean =>
  (value.match(/\$?\{+ *n?threads? *\}+/gi) ?? []).every((found) => found === THREADS);
const template = z.string().refine(hasNoMistypedPlaceholder, `the placeholder is written ${THREADS}`);
const word = commandWord.pipe(template);

const workload = z.strictObject({
  name,
  program: path,
  args: z.array(word).default([]),
  stdin: path.pipe(template).optional(),
  cwd: path.default('.'),
  env: z
    .record(z.string().regex(/^[^=\0]+$/), word, {
      error: (issue) => (issue.code === 'invalid_key' ? 'it is not the name of a variable' : undefined),
    })
    .default({}),
  outputs: z.array(path.regex(/^[^/]*$/, 'it must be a name in cwd, without a folder')).default([]),
  counterpart: z.enum(APPLICATIONS).optional(),
  maxInstructions: z.int().positive().optional(),
});

const suiteFile = z.strictObject({
  version: z.literal(SUITE_VERSION),
  name: name.optional(),
  sysroot: path.optional(),
  workloads: z
    .array(workload)
    .min(1, 'there is nothing to run')
    .max(MAX_WORKLOADS, `the limit is ${MAX_WORKLOADS} workloads`)
    .superRefine((workloads, context) => {
      const names = workloads.slice(0, MAX_WORKLOADS).map((each) => each.name);
      const index = names.findIndex((each, at) => names.indexOf(each) < at);
      if (index < 0) return;
      context.addIssue({
        code: 'custom',
        path: [index, 'name'],
        input: names[index],
        message: 'another workload has that name',
      });
    }),
});

export function readSuite(file: string): Suite {
  const suite = readDocument(file, {
    what: 'suite',
    version: SUITE_VERSION,
    schema: suiteFile,
    keys: [...Object.keys(suiteFile.shape), ...Object.keys(workload.shape)],
    remedy: '`drem bench --help` shows a suite file.',
  });
  const folder = dirname(resolve(file));
  return {
    name: suite.name ?? basename(file, extname(file)),
    workloads: suite.workloads.map((each) => {
      const namesake = each.name.toLowerCase();
      return {
        ...each,
        counterpart: each.counterpart ?? (isApplication(namesake) ? namesake : null),
        cwd: resolve(folder, each.cwd),
        sysroot: suite.sysroot && resolve(folder, suite.sysroot),
      };
    }),
  };
}

export function bundledSuite(size: Size): Suite {
  return {
    name: `Bundled workloads, ${size} size`,
    workloads: BUNDLED_WORKLOADS.map(({ name, program, counterpart, sizes }) => ({
      name,
      counterpart,
      cwd: dirname(program),
      program: name,
      args: [String(sizes[size]), THREADS],
      env: {},
      outputs: [],
    })),
  };
}
