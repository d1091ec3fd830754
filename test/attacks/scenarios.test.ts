/** Every bundled scenario, against one replica and against each of two. DREM_SEEDS=100 makes it the full sweep. */
import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { AIMS, Attacker } from '../../src/attacks/attack.js';
import { SCENARIO_NAMES } from '../../src/attacks/bundled.js';
import { expectedUnder, expectedUnprotected, type Scenario } from '../../src/attacks/scenario.js';
import { packageFile } from '../../src/common/package-files.js';
import { bundledScenario, bundledScenarios, runAttack } from '../../src/index.js';
import { MEMORY_MODELS } from '../../src/chip/core.js';
import { DIVERSITIES } from '../../src/os/loader/layout.js';
import { runGuest } from '../support/guest.js';
import { TINY, storeBufferFor } from '../support/hardware-presets.js';
import { seeds, sized } from '../support/reference.js';
import { runTranslated } from '../support/translated.js';
import { SMALL, observe } from './support.js';

/** They affect nothing outside the process, and how many are made depends on the schedule. */
const WAITING_CALLS = ['futex', 'sched_yield', 'read', 'recvfrom', 'accept', 'close'];

type Observed = Awaited<ReturnType<typeof observe>>;

/** The scenario's own memory model, or else both, in an order that varies with its name. */
function modelsFor({ name, machine }: Scenario) {
  if (machine?.memoryModel) return [machine.memoryModel];
  return name.length % 2 ? MEMORY_MODELS : MEMORY_MODELS.toReversed();
}

/** The stopped run has done nothing that the unprotected one had not done before it reached its goal. */
function expectNoEscape(stopped: Observed, unprotected: Observed, marker: string) {
  const innocent = unprotected.output.slice(0, unprotected.output.indexOf(marker));
  expect(innocent.slice(0, stopped.output.length)).toBe(stopped.output);
  const count = ({ calls }: Observed, name: string) => calls.filter((call) => call === name).length;
  const extra = stopped.calls.filter((name) => count(stopped, name) > count(unprotected, name));
  expect(extra.filter((name) => !WAITING_CALLS.includes(name))).toEqual([]);
}

describe.each(bundledScenarios())('$name', (scenario) => {
  const models = modelsFor(scenario).slice(0, sized(1, MEMORY_MODELS.length));
  const cases = seeds(1).flatMap((seed) => models.map((model) => [seed, model] as const));
  it.each(cases)('goes as expected with seed %i under %s', async (seed, memoryModel) => {
    const attacker = new Attacker();
    const machine = {
      seed,
      memoryModel,
      pairs: Math.max(1 + ((seed + 1) % 4), scenario.machine?.pairs ?? 1),
    };
    const unprotected = await observe(scenario, { ...machine, mode: 'single', diversity: 'fine' }, attacker);
    expect(unprotected.verdict).toBe(expectedUnprotected(scenario));

    for (const diversity of DIVERSITIES) {
      for (const aim of AIMS) {
        const result = await observe(scenario, { ...machine, diversity, aim }, attacker);
        // A victim that has no allocator runs as `fine`.
        expect([diversity, diversity === 'block' && 'fine']).toContain(result.report.diversity);
        expect(result.verdict, `${diversity}, aimed at the ${aim}`).toBe(
          expectedUnder(scenario, result.report),
        );
        if (result.verdict === 'stopped') expectNoEscape(result, unprotected, scenario.goal.output!);
      }
    }
  });
});

describe.each(bundledScenarios())('$name', (scenario) => {
  it('goes as expected in a strict run', async () => {
    const { verdict, report } = await observe(scenario, { strict: true });
    expect(verdict).toBe(expectedUnder(scenario, report));
  });

  it('ends alike under both engines, at the same instruction', async () => {
    const memoryModel = modelsFor(scenario).at(-1);
    const prepare = () => new Attacker().prepare(scenario, { ...SMALL, memoryModel });
    const { report } = await runGuest({ ...(await prepare()).options, engine: 'interpreter' });
    const translated = await runTranslated((await prepare()).options);
    expect(translated.regions).toBeGreaterThan(0);
    expect(translated.report).toEqual(report);
  });

  it('goes as expected under total store order on tiny hardware', async () => {
    const config = {
      ...SMALL.config,
      ...TINY,
      storeBuffer: storeBufferFor(scenario.name.length).storeBuffer,
    };
    const { verdict } = await runAttack(scenario, { memoryModel: 'tso', config });
    expect(verdict).toBe(scenario.expected.fine);
  });
});

it('lists every file in guests/scenarios', () => {
  const files = readdirSync(packageFile('guests', 'scenarios'));
  expect(SCENARIO_NAMES.map((name) => `${name}.json`).sort()).toEqual(files.sort());
});

describe('an attacker who has studied another layout', () => {
  const blind = { ...SMALL, mode: 'single', diversity: 'page', seed: 2, knownSeed: 3 } as const;

  it('crashes the victim with a whole address', async () => {
    expect((await runAttack(bundledScenario('stack-smash'), blind)).verdict).toBe('crashed');
  });

  it('succeeds after a leak', async () => {
    expect((await runAttack(bundledScenario('address-leak'), blind)).verdict).toBe('succeeded');
  });

  it('succeeds by guessing, on the attempt that the layout decides', async () => {
    const { verdict, attempts, report } = await runAttack(bundledScenario('brute-force'), blind);
    const secretBits = Number((BigInt(report.layout.leader.image) >> 12n) % 16n);
    expect([verdict, attempts]).toEqual(['succeeded', secretBits + 1]);
  });

  it('runs out of guesses under DREM', async () => {
    const result = await runAttack(bundledScenario('brute-force'), { ...blind, mode: 'drem' });
    expect(result).toMatchObject({ verdict: 'stopped', attempts: 16, output: '' });
  });
});
