/** A fault changes what the machine computes, with no checker watching, and the emulator survives it. */
import { describe, expect, it } from 'vitest';
import { CHECKERS } from '../../../../src/tools/checkers/catalog.js';
import { MEMORY_FAULTS } from '../../../../src/tools/faults/memory-faults.js';
import { MODES } from '../../../../src/chip/chip.js';
import { allowedOutcomes, type Operation, type SmallProgram } from '../../../support/memory-model.js';
import { racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { runSmall } from './small-runs.js';
import { trial } from './workout.js';

const [X, Y] = [0, 1];
const word = (variable: number) => ({ variable, offset: 0, sizeBytes: 4 }) as const;
const load = (variable: number): Operation => ({ kind: 'load', ...word(variable) });
const store = (variable: number, value = 1): Operation => ({ kind: 'store', ...word(variable), value });
const swap = (variable: number, value: number): Operation => ({ kind: 'swap', ...word(variable), value });
const FENCE: Operation = { kind: 'fence', sets: 'rw,rw' };
const shape = (...threads: Operation[][]): SmallProgram => ({ variables: 2, threads });

const MESSAGE_PASSING = shape([store(X), store(Y)], [load(Y), load(X)]);
const LOAD_BUFFERING = shape([load(X), store(Y)], [load(Y), store(X)]);
const FENCED_STORE_BUFFERING = shape([store(X), FENCE, load(Y)], [store(Y), FENCE, load(X)]);
const ORDERING_FAULTS = [
  ['sb-reorder', MESSAGE_PASSING, X],
  ['load-early', MESSAGE_PASSING, X],
  ['store-early', LOAD_BUFFERING, Y],
  ['fence-skip', FENCED_STORE_BUFFERING, X],
  ['atomic-split', shape([swap(X, 1)], [swap(X, 2)]), X],
] as const;

const NAMES = MEMORY_FAULTS.map(({ name }) => name);
const TSO_ONLY = ['sb-reorder', 'sb-bad-forward', 'fence-skip'];

describe('an ordering fault gives an outcome that total store order forbids', () => {
  it.each(ORDERING_FAULTS)('%s', async (fault, program, variable) => {
    const allowed = allowedOutcomes(program, 'tso');
    let seed = 1;
    while (seed < 200 && allowed.has((await runSmall(program, seed, fault, variable)).outcome)) seed++;
    expect(seed).toBeLessThan(200);
    expect(allowed).toContain((await runSmall(program, seed, undefined, variable)).outcome);
  });
});

describe('with no options, any other fault changes the output of a short race-free program', async () => {
  const sound = await trial({});

  it('which is the same under either model', async () => {
    const { report, bytes } = await trial({ memoryModel: 'sc', seed: 2, maxInstructions: 20_000 });
    expect([report.exitCode, bytes]).toEqual([0, sound.bytes]);
  });

  it.each(NAMES.filter((name) => !ORDERING_FAULTS.some(([fault]) => fault === name)))(
    '%s',
    async (inject) => {
      const memoryModel = TSO_ONLY.includes(inject) ? 'tso' : 'sc';
      const [sound, faulty] = [
        await trial({ memoryModel }),
        await trial({ memoryModel, inject, maxInstructions: 30_000 }),
      ];
      expect(sound.report.exitCode).toBe(0);
      expect(faulty.fault.fired).toBeGreaterThan(0);
      expect(faulty.bytes.equals(sound.bytes)).toBe(false);
    },
  );
});

describe('a run ends with a report in every mode, however often a fault fires', () => {
  it.each(NAMES)('%s', async (name) => {
    let fired = 0;
    for (const seed of seeds(2)) {
      const number = seed + 11 * NAMES.indexOf(name);
      const racy = TSO_ONLY.includes(name) || number % 3 ? racyRunUnderTso : racyRun;
      const { report, fault } = await trial({
        ...(seed % 2
          ? {}
          : { memoryModel: 'sc', diversity: 'fine', ...racy(number, { threads: 3, pairs: 3 }) }),
        seed,
        mode: MODES[(number >> 1) % MODES.length],
        inject: `${name}:every=${1 + (number % 7)},cycle=${number % 5 ? 6000 : 0}`,
        check: seed > 2 ? CHECKERS.map((row) => row.name + ('stop' in row.options ? ':stop=off' : '')) : [],
        maxInstructions: seed > 2 ? 20_000 : 5000,
      });
      // Replay that was stuck would leave a leader waiting for a follower that had not diverged.
      if (report.ending.outcome !== 'diverged' && report.mode !== 'single')
        expect(report.instructions.follower, `seed ${seed}`).toBe(report.instructions.leader);
      fired += fault.fired;
    }
    expect(fired).toBeGreaterThan(0);
  });
});

it("lets DREM's own check see a fault, since followers have none", async () => {
  const { report } = await trial({ mode: 'drem', inject: 'load-flip' });
  expect(report.outcome).toBe('diverged');
});
