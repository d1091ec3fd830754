/** Suites of tiny programs, and sweeps over them. */
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readResults } from '../../src/studies/overhead/results.js';
import { bundledGuest, packageFile } from '../../src/common/package-files.js';
import { drem } from '../support/guest.js';

/** Written by the first release. Never regenerate it. */
export const VERSION_1_RESULTS = packageFile('test/studies/fixtures/results-v1.json');

export const RACY = { name: 'racy', program: 'racy', args: ['{threads}'] };

/** A new folder with a suite file, and beside it the bundled `racy` and `greeter`. Returns the file. */
export function writeSuite(parent: string, workloads: object[], rest: object = {}) {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'suite-'));
  for (const name of ['racy', 'greeter']) copyFileSync(bundledGuest(name), join(folder, name));
  const file = join(folder, 'suite.json');
  writeFileSync(file, JSON.stringify({ version: 1, name: 'tiny', workloads, ...rest }));
  return file;
}

export const benchArgs = (suite: string, out: string, flags: string) => [
  'bench',
  '--suite',
  suite,
  '--out',
  out,
  ...flags.split(' '),
];

export function bench(suite: string, out: string, flags: string, env?: NodeJS.ProcessEnv) {
  return { ...drem(benchArgs(suite, out, flags), { env }), results: () => readResults(out) };
}

export const reportsIn = (out: string) =>
  ['results.json', 'results.csv', 'index.html'].map((name) => readFileSync(join(out, name), 'utf8'));
