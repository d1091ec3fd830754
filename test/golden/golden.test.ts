/**
 * Holds the timing model still. These figures are drem's own, from an earlier commit: they show that a change
 * moved something, and the other tests say what is right. `npm run golden` freezes today's.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { record, run } from '../../src/index.js';
import { scratchFile } from '../tools/recorders/harness.js';
import { CASES, type Case } from './cases.js';

const FILE = new URL('figures.jsonl', import.meta.url);
const FREEZES = process.env.DREM_GOLDEN === 'freeze';

const lines = FREEZES ? [] : readFileSync(FILE, 'utf8').trim().split('\n');
const golden = new Map(lines.map((line) => JSON.parse(line) as [string, object]));

async function figuresOf(options: Case) {
  const report = options.recorder
    ? (await record({ ...options, checkLog: false, output: scratchFile() })).report
    : await run(options);
  const { ending, cycles, instructions, races, memory, cyclesByCause, os, tools } = report;
  const findings = report.findings.map(({ tool, kind, count }) => `${tool} ${kind} ${count}`);
  const figures = { ending, cycles, instructions, races, memory, cyclesByCause, os, tools, findings };
  // Deflated sizes depend on the version of zlib, and a paper's figures are not measured.
  return JSON.parse(
    JSON.stringify(figures, (key, value) => (/^(compressed|paper)/.test(key) ? undefined : value)),
  );
}

it.each([...CASES.keys()])('%s', async (name) => {
  const figures = await figuresOf(CASES.get(name)!);
  // A run that did not do its work would hold nothing still.
  if (name.startsWith('fault')) expect(Object.values(figures.tools)[0]).not.toHaveProperty('fired', 0);
  else if (!name.includes('unordered')) expect(figures.ending.exitCode).toBe(0);
  if (FREEZES) golden.set(name, figures);
  expect(golden.has(name), 'this run is new: freeze it with npm run golden').toBe(true);
  // A counter that has been added since is no change.
  expect(figures).toMatchObject(golden.get(name)!);
});

it('no frozen run has been dropped', () => expect([...golden.keys()]).toEqual([...CASES.keys()]));

afterAll(() => {
  if (FREEZES && golden.size === CASES.size)
    writeFileSync(FILE, [...golden].map((entry) => `${JSON.stringify(entry)}\n`).join(''));
});
