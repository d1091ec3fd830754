/** Steering a run through the library. */
import { describe, expect, it } from 'vitest';
import { DremError, run, start, type Run, type RunOptions, type RunState } from '../../src/index.js';
import { racyRun } from '../support/racy-program.js';
import { EXIT, programOf } from '../support/run-assembly.js';

const ENDLESS: RunOptions = { program: programOf('spin: addi t0, t0, 1; j spin') };

/** Resolves with the first of these states that the run enters from now on. */
function entering(running: Run, ...states: RunState[]) {
  return new Promise<RunState>((resolve) => {
    const unsubscribe = running.onState((state) => {
      if (!states.includes(state)) return;
      unsubscribe();
      resolve(state);
    });
  });
}

async function startPaused(options: RunOptions) {
  const running = start(options);
  running.pause();
  await entering(running, 'paused');
  return running;
}

function step(running: Run, cycles: number) {
  running.step(cycles);
  return entering(running, 'paused', 'finished');
}

function statesOf(running: Run) {
  const states = [running.state];
  running.onState((state) => states.push(state));
  return states;
}

async function turnsOfTheEventLoop(count: number) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}

describe('a run', () => {
  it('loads, runs, closes and finishes', async () => {
    const running = start({ program: programOf(EXIT) });
    const states = statesOf(running);
    await running.report;
    expect(states).toEqual(['loading', 'running', 'closing', 'finished']);
  });

  it('executes nothing if it is paused while loading', async () => {
    const running = await startPaused(ENDLESS);
    await turnsOfTheEventLoop(5);
    expect(running.counters().instructions.leader).toBe(0);
    running.stop();
    expect(await running.report).toMatchObject({ outcome: 'interrupted', exitCode: 130 });
  });

  it('stands still while paused, and moves on when resumed', async () => {
    const running = start(ENDLESS);
    while (running.counters().instructions.leader === 0) await turnsOfTheEventLoop(1);
    running.pause();
    await entering(running, 'paused');
    const counters = running.counters();
    await turnsOfTheEventLoop(5);
    expect(running.counters()).toEqual(counters);

    running.resume();
    await turnsOfTheEventLoop(5);
    running.stop();
    expect((await running.report).cycles).toBeGreaterThan(counters.cycles);
  });

  it('steps by at least the cycles asked for, and pauses again', async () => {
    const running = await startPaused(ENDLESS);
    for (const cycles of [1, 700, 20_000]) {
      const before = running.counters().cycles;
      expect(await step(running, cycles)).toBe('paused');
      expect(running.counters().cycles).toBeGreaterThanOrEqual(before + cycles);
      expect(running.counters().cycles).toBeLessThan(before + cycles + 2000);
    }
    running.stop();
    await running.report;
  });

  it('refuses to step by no cycles', async () => {
    const running = await startPaused(ENDLESS);
    expect(() => running.step(0)).toThrow(DremError);
    running.stop();
    await running.report;
  });

  it('never runs if it is stopped while loading', async () => {
    const running = start(ENDLESS);
    const states = statesOf(running);
    running.stop();
    expect(await running.report).toMatchObject({ outcome: 'interrupted', instructions: { leader: 0 } });
    expect(states).toEqual(['loading', 'closing', 'finished']);
  });

  it('can be stopped by a probe', async () => {
    const running: Run = start({ ...ENDLESS, probes: [{ contextSwitch: () => running.stop() }] });
    expect((await running.report).outcome).toBe('interrupted');
  });

  it('ignores requests once it has finished', async () => {
    const running = start({ program: programOf(EXIT) });
    await running.report;
    for (const request of ['pause', 'resume', 'stop'] as const) running[request]();
    await turnsOfTheEventLoop(2);
    expect(running.state).toBe('finished');
  });

  it('fails with the error that a probe throws', async () => {
    const error = new Error('from the probe');
    const syscall = () => {
      throw error;
    };
    const running = start({ program: programOf(EXIT), probes: [{ syscall }] });
    await expect(running.report).rejects.toBe(error);
    expect(running.state).toBe('failed');
  });

  it('does not start with bad options', () => {
    expect(() => start({ ...ENDLESS, pairs: 17 })).toThrow(DremError);
    expect(() => start({ program: Uint8Array.of(1, 2, 3) })).toThrow(DremError);
  });
});

describe.each([1, 4, 12])('racy program %i', (seed) => {
  function capturing() {
    const output: number[] = [];
    return {
      output,
      options: { ...racyRun(seed), stdout: (bytes: Uint8Array) => void output.push(...bytes) },
    };
  }

  it('ends alike whether it runs through, or is stepped and then resumed', async () => {
    const [plain, steered] = [capturing(), capturing()];
    const expected = await run(plain.options);
    const running = await startPaused(steered.options);
    for (let steps = 1; running.counters().cycles < 0.8 * expected.cycles; steps++)
      await step(running, steps ** 2);
    running.resume();
    expect(await running.report).toEqual(expected);
    expect(steered.output).toEqual(plain.output);
  });

  it('is stopped half-way with its followers caught up and no false alarm', async () => {
    const { cycles, instructions } = await run(racyRun(seed));
    const running = await startPaused(racyRun(seed));
    await step(running, cycles >> 1);
    running.stop();
    const report = await running.report;
    expect(report.outcome).toBe('interrupted');
    expect(report.instructions.leader).toBeLessThan(instructions.leader);
    expect(report.instructions.follower).toBe(report.instructions.leader);
  });
});

it('runs several machines at once without one disturbing another', async () => {
  const alone = [await run(racyRun(2)), await run(racyRun(3))];
  expect(await Promise.all([run(racyRun(2)), run(racyRun(3))])).toEqual(alone);
});
