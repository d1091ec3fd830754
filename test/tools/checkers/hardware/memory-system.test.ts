/** Without faults the data-carrying memory system changes nothing, and the checkers of values and coherence are silent. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { memorySystemOf } from '../../../../src/tools/checkers/hardware/memory-system.js';
import { scramble } from '../../../../src/common/random.js';
import type { Probe, RunOptions } from '../../../../src/index.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { monitors } from '../../../../src/tools/monitors/catalog.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../../../support/guest.js';
import { HARDWARE_PRESETS, racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { GCC, GXX, describeWith } from '../../../support/tools.js';
import { trial } from './workout.js';

const all = () => checkers('intended-order', 'dvmc:interval=5000', 'tcsc:interval=100');
const EVENTS = [
  'loadPerformed',
  'storeRetired',
  'storeCommitted',
  'busRequest',
  'snoop',
  'fill',
  'eviction',
  'dependency',
];

async function traced(options: RunOptions) {
  let hash = 0;
  const note = (name: string) => (event: Record<string, unknown>) => {
    for (const key in event) {
      const value = event[key];
      hash = scramble(hash + name.length + (typeof value === 'string' ? value.charCodeAt(0) : Number(value)));
    }
  };
  const probe: Probe = Object.fromEntries(EVENTS.map((name) => [name, note(name)]));
  const { report, stdout } = await runGuest({ ...options, probes: [probe] });
  return { ...report, tools: null, stdout, events: hash };
}

describe('checked and without faults, the report, the output and every probe event are those of the fast memory system', () => {
  it.each(seeds(HARDWARE_PRESETS.length))('program %i', async (seed) => {
    const options = (seed % 3 === 0 ? racyRun : racyRunUnderTso)(
      seed,
      seed > HARDWARE_PRESETS.length ? {} : { threads: 3, steps: 20, iterations: 3 },
    );
    expect(await traced({ ...options, tools: all() })).toEqual(await traced(options));
  });
});

it("carries a monitor's shadow lines too, and raises nothing", async () => {
  const [alone, checked] = [
    await trial({ tools: monitors('taint') }),
    await trial({ tools: [...monitors('taint'), ...all()] }),
  ];
  expect({ ...checked.report, tools: null }).toEqual({ ...alone.report, tools: null });
});

it('keeps its own copy of no more lines than the caches hold', async () => {
  const sizes: number[] = [];
  const measuring: Tool = {
    name: 'measuring',
    needsInterpreter: true,
    attach(machine) {
      const system = memorySystemOf(machine);
      system.watch({ completed: () => void sizes.push(system.home.size) });
      return {};
    },
  };
  await trial({ tools: [measuring] });
  // Four caches of 16 lines, and one line on its way out.
  expect(Math.max(...sizes)).toBeLessThanOrEqual(4 * 16 + 1);
  expect(sizes.length).toBeGreaterThan(500);
});

describeWith([GCC, GXX], 'glibc programs on 16 cores raise nothing', () => {
  const [folder, corpus] = [scratchFolder(), join(import.meta.dirname, '../../../corpus/programs')];
  const every = readdirSync(corpus).filter((name) => /\.cc?$/.test(name));

  it.each(process.env.DREM_SEEDS ? every : ['barriers.c'])('%s', async (name) => {
    const program = compileWithGlibc(join(corpus, name), folder);
    for (const memoryModel of ['sc', 'tso'] as const) {
      const args = name === 'barriers.c' ? ['16'] : [];
      const { report } = await runGuest({
        program,
        args,
        cwd: folder,
        mode: 'single',
        pairs: 16,
        memoryModel,
        tools: all(),
      });
      expect(report.findings).toEqual([]);
      expect(report.tools['intended-order']).toMatchObject({ instructions: report.instructions.leader });
    }
  });
});
