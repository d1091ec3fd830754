/** Planted races and their corrections. */
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundledGuest } from '../../../../src/common/package-files.js';
import { seeds } from '../../../support/reference.js';
import { GCC, GXX, describeWith } from '../../../support/tools.js';
import { SMALL_MEMORY, builder, casesIn, monitored, ownFunction, summarise } from '../support.js';

const PROGRAMS = join(import.meta.dirname, 'programs');
const machineFor = (seed: number) =>
  ({
    seed,
    pairs: [4, 1, 2][seed % 3],
    memoryModel: seed % 2 ? 'tso' : 'sc',
    config: { ...SMALL_MEMORY, storeBuffer: { bypass: seed % 4 === 1 ? 0 : 1 } },
  }) as const;

describeWith([GCC, GXX], 'eraser', () => {
  const build = builder(PROGRAMS);

  it.each(casesIn(join(PROGRAMS, 'races.c')))('finds the race in %s', async (name) => {
    for (const round of seeds(1).slice(0, 6)) {
      const program = build('races.c', ...(name.length % 4 ? ['-static'] : []));
      const { findings } = await monitored('eraser', program, [name], machineFor(name.length + round));
      const places = findings.flatMap((each) => [each, each.notes![0]].map(ownFunction));
      expect(places, `round ${round}`).toContain(name);
    }
  });

  it.each(seeds(2).slice(0, 60))('finds none in the corrected program, with seed %i', async (seed) => {
    const program = build('races.c', ...(seed % 5 === 2 ? ['-static'] : []));
    const { findings, exitCode } = await monitored('eraser', program, ['sound'], {
      ...machineFor(seed),
      mode: 'drem',
    });
    expect([summarise(findings), exitCode]).toEqual([[], 0]);
  });

  it('gives one finding with both accesses, their locks and their threads', async () => {
    const { findings } = await monitored('eraser', build('races.c'), ['wrong_lock']);
    expect(findings).toHaveLength(1);
    const [{ message, notes = [] }] = findings;
    const locks = [message, notes[0].message].map((text) => /with (\w+) held/.exec(text)?.[1]);
    expect(message).toContain('of shared');
    expect(locks.sort()).toEqual(['lock', 'second']);
    expect(notes.map(ownFunction)).toEqual(['wrong_lock', 'main', 'main']);
  });

  it('names the block that was raced on', async () => {
    const [{ notes = [] }] = (await monitored('eraser', build('races.c'), ['used_after_handing_over']))
      .findings;
    expect(notes[1].message).toContain('0 bytes inside a block of 8 bytes, allocated by thread 1');
  });

  it.runIf(process.env.DREM_SEEDS)("finds the one missing lock among C++'s ways of sharing", async () => {
    const { findings } = await monitored('eraser', build('threads.cc'), ['flawed'], { memoryModel: 'tso' });
    expect(summarise(findings)).toEqual(['data-race in tally']);
    expect(findings[0].message).toContain(' of count,');
  });
});

it('finds the races of a bundled program, whose runtime is not glibc', async () => {
  const { findings, tools } = await monitored('eraser', bundledGuest('racy'), []);
  expect(findings.length).toBeGreaterThan(0);
  expect(tools.eraser).toMatchObject({
    wordsEntering: { sharedModified: expect.toSatisfy((words) => words > 0) },
  });
});
