/** The runs whose figures are frozen: every preset, mode, memory model and tool, on bundled guests. */
import { readFileSync } from 'node:fs';
import { bundledGuest, checkers, ecmon, faults, monitors, type RunOptions } from '../../src/index.js';
import { remapTest } from '../../src/studies/faults/remap-test.js';
import { sharingTest } from '../../src/studies/faults/sharing-test.js';
import { testsFor } from '../../src/studies/faults/plan.js';
import { CHECKERS } from '../../src/tools/checkers/catalog.js';
import { FAULTS } from '../../src/tools/faults/catalog.js';
import { MONITORS } from '../../src/tools/monitors/catalog.js';
import { RECORDERS } from '../../src/tools/recorders/catalog.js';
import { HARDWARE_PRESETS, storeBufferFor } from '../support/hardware-presets.js';

export type Case = RunOptions & { readonly recorder?: string };

const MODELS = ['sc', 'tso'] as const;
const SMALL = { limits: { memoryBytes: 2 ** 23 } };

/** The program goes in as bytes, so that no figure depends on where the repository is. */
const guest = (name: string, ...args: number[]) => ({
  program: readFileSync(bundledGuest(name)),
  argv0: name,
  args: args.map(String),
  config: SMALL,
});
const SHORT = guest('lu', 16, 3);
/** Long enough for the translator to take over. */
const LONG = guest('radix', 8192, 4);
const RACY = guest('racy');

export const CASES = new Map<string, Case>();

HARDWARE_PRESETS.forEach(({ name, config }, seed) => {
  const { storeBuffer } = storeBufferFor(seed);
  CASES.set(`${name}, sc`, { ...SHORT, seed, config, strict: true });
  CASES.set(`${name}, tso`, { ...SHORT, seed, config: { ...config, storeBuffer }, memoryModel: 'tso' });
});

for (const memoryModel of MODELS) {
  const add = (name: string, options: Case) =>
    CASES.set(`${name}, ${memoryModel}`, { ...options, memoryModel });
  for (const mode of ['drem', 'unordered', 'redundant', 'single'] as const)
    add(`mode ${mode}`, { ...RACY, mode });
  add('translated', LONG);
  add('translated, coreracer', { ...LONG, recorder: 'coreracer' });
  add('more threads than pairs', { ...guest('lu', 32, 4), pairs: 2 });

  const monitorSpecs = [...MONITORS.map(({ name }) => name), 'taint:on=resolve', 'memcheck:design=val-ser'];
  for (const spec of monitorSpecs) add(`monitor ${spec}`, { ...SHORT, tools: monitors(spec) });
  for (const { name } of CHECKERS) add(`checker ${name}`, { ...SHORT, tools: checkers(name) });
  for (const { name, refusesTso } of RECORDERS)
    if (memoryModel === 'sc' || !refusesTso) add(`recorder ${name}`, { ...SHORT, recorder: name });
  add('ecmon speculate', { ...SHORT, mode: 'single', tools: [ecmon('speculate')] });
  add('tools together', {
    ...SHORT,
    recorder: memoryModel === 'sc' ? 'bus-log' : 'coreracer',
    tools: [...checkers('dvmc', 'dvat'), ...monitors('memcheck', 'eraser', 'memleak', 'atomcheck')],
  });
}

// The campaigns' stress tests give every fault something to strike.
for (const { name } of FAULTS) {
  const remaps = testsFor(name).includes('remap');
  const shape = { threads: 4, lineBytes: 32, rounds: 4 };
  CASES.set(`fault ${name}`, {
    program: remaps ? remapTest(shape) : sharingTest('mixed-medium', shape),
    config: SMALL,
    mode: 'single',
    memoryModel: 'tso',
    maxInstructions: 30_000,
    tools: [...faults(`${name}:every=3`), ...checkers('dvmc', 'dvat')],
  });
}
