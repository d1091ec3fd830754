/** Without faults the data-carrying memory system changes nothing, and with any the emulator survives. */
import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { faults } from '../../../src/checkers/catalog.js';
import { memorySystemOf } from '../../../src/checkers/hardware/memory-system.js';
import { MEMORY_FAULTS } from '../../../src/checkers/injector/memory-faults.js';
import type { FaultStatistics } from '../../../src/checkers/injector/trigger.js';
import type { Probe, RunOptions } from '../../../src/index.js';
import { MODES } from '../../../src/machine/chip.js';
import type { Tool } from '../../../src/machine/tool.js';
import { runGuest } from '../../support/guest.js';
import { HARDWARE_PRESETS, racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';

const CARRYING: Tool = {
  name: 'carrying',
  needsInterpreter: true,
  attach: (machine) => (memorySystemOf(machine), {}),
};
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
  const hash = createHash('md5');
  const note = (name: string) => (event: object) =>
    void hash.update(`${name} ${Object.values(event).join()}`);
  const probe: Probe = Object.fromEntries(EVENTS.map((name) => [name, note(name)]));
  const { report, stdout } = await runGuest({ ...options, probes: [probe] });
  return { ...report, tools: null, stdout, events: hash.digest('hex') };
}

describe('without faults, the report, the output and every probe event are those of the fast memory system', () => {
  it.each(seeds(HARDWARE_PRESETS.length))('program %i', async (seed) => {
    const options = (seed % 3 === 0 ? racyRun : racyRunUnderTso)(seed, { threads: 2 + (seed % 5) });
    expect(await traced({ ...options, tools: [CARRYING] })).toEqual(await traced(options));
  });
});

describe('a run ends with a report in every mode, however often a fault fires', () => {
  it.each(MEMORY_FAULTS.map(({ name, summary }) => [name, summary.includes('TSO only')] as const))(
    '%s',
    async (name, needsTso) => {
      let fired = 0;
      for (const seed of seeds(MODES.length)) {
        const options = (needsTso || seed % 3 ? racyRunUnderTso : racyRun)(seed + 7 * name.length, {
          threads: 3,
          pairs: 3,
        });
        const tools = faults(`${name}:every=${1 + (seed % 7)},limit=20000,cycle=${seed % 5 ? 5000 : 0}`);
        const { report } = await runGuest({ ...options, mode: MODES[seed % MODES.length], tools });
        fired += (report.tools[name] as FaultStatistics).fired;
      }
      if (name !== 'fence-skip' && name !== 'store-early') expect(fired).toBeGreaterThan(0);
    },
  );
});
