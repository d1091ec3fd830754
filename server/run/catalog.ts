/** All that a client can have run. It chooses by name, and so never reaches a file of its own choosing. */
import { bundledScenarios } from '../../src/attacks/bundled.js';
import { describeAttack } from '../../src/attacks/matrix/explain.js';
import { isBenign } from '../../src/attacks/scenario.js';
import { BUNDLED_WORKLOADS, SIZES, type Size } from '../../src/studies/overhead/workloads.js';
import { oneOf } from '../../src/common/checks.js';
import { MODES } from '../../src/chip/chip.js';
import { MEMORY_MODELS } from '../../src/chip/core.js';
import { MAX_PAIRS } from '../../src/machine/options.js';
import { MONITORS } from '../../src/tools/monitors/catalog.js';
import { DIVERSITIES } from '../../src/os/loader/layout.js';
import type { Subject } from '../protocol/events.js';
import type { StartRequest } from '../protocol/requests.js';
import { monitorNames, type Catalog, type WorkloadEntry } from '../protocol/tables.js';
import { attackName, POSSIBLE_ATTACKS } from './grid-attacks.js';

const PROGRAMS: readonly WorkloadEntry[] = [
  {
    name: 'racy',
    title: 'A harmless program full of races',
    explanation: [
      'Threads share a counter without a lock, so its branches depend on who wins each race.',
      'The replicas agree only if the followers replay every race as the leaders ran it.',
    ],
    sized: false,
    takesInput: false,
  },
  {
    name: 'greeter',
    title: 'A flawed program that reads your input',
    explanation: [
      'It reads a name into a buffer of 32 bytes, and does not check the length.',
      'Send it a short name, or 48 characters to overwrite its return address.',
    ],
    sized: false,
    takesInput: true,
  },
];

const ALGORITHMS: Partial<Record<string, string>> = {
  fft: 'A fast Fourier transform',
  lu: 'Blocked LU factorisation',
  radix: 'A radix sort',
  grid: 'A multigrid solver',
  nbody: 'Barnes-Hut gravity',
  multipole: 'A fast multipole method',
  molecules: 'Molecular dynamics',
  raytrace: 'A ray tracer',
  radiosity: 'Hierarchical radiosity',
};

const BENCHMARKS = BUNDLED_WORKLOADS.map(({ name, counterpart }): WorkloadEntry => ({
  name,
  title: ALGORITHMS[name] ?? name,
  explanation: [
    `It runs a thread on each pair, sharing data as the thesis's ${counterpart} does, and checks its own result.`,
  ],
  sized: true,
  takesInput: false,
}));

export const CATALOG: Catalog = {
  scenarios: bundledScenarios().map((scenario) => {
    const { name, title, explanation } = scenario;
    return { name, title, explanation, benign: isBenign(scenario) };
  }),
  matrixAttacks: POSSIBLE_ATTACKS.map((each) => ({
    name: attackName(each),
    ...describeAttack(each),
    benign: false,
  })),
  workloads: [...PROGRAMS, ...BENCHMARKS],
  sizes: SIZES,
  maxPairs: MAX_PAIRS,
  modes: MODES,
  diversities: DIVERSITIES,
  memoryModels: MEMORY_MODELS,
  monitors: MONITORS.map(({ name, summary }) => ({ name, summary })),
};

function named<Entry extends { name: string }>(what: string, name: string, entries: readonly Entry[]): Entry {
  const names = entries.map((entry) => entry.name);
  return entries[names.indexOf(oneOf(what, name, names))];
}

/** Throws a `DremError` for a name that is not in the catalog. */
export function subjectOf({
  type: _type,
  id: _id,
  speed: _speed,
  paused: _paused,
  ...choices
}: StartRequest): Subject {
  const { scenario, workload = '', monitors } = choices;
  for (const name of monitorNames(monitors)) named('monitor', name, CATALOG.monitors);
  if (scenario !== undefined) {
    const { name } =
      CATALOG.matrixAttacks.find(({ name }) => name === scenario) ??
      named('scenario', scenario, CATALOG.scenarios);
    return { kind: 'scenario', name, origin: 'client', takesInput: false, choices };
  }
  const { name, takesInput } = named('workload', workload, CATALOG.workloads);
  return { kind: 'workload', name, origin: 'client', takesInput, choices };
}

export function workloadArguments(name: string, size: Size, threads: number): string[] {
  const sizes = BUNDLED_WORKLOADS.find((workload) => workload.name === name)?.sizes;
  if (sizes) return [String(sizes[size]), String(threads)];
  // One thread would have nobody to race with.
  return name === 'racy' ? [String(Math.max(threads, 2))] : [];
}
