import { beforeAll, describe, expect, it } from 'vitest';
import { packageFile } from '../../../../src/common/package-files.js';
import type { DataEvent, Probe } from '../../../../src/machine/hooks/probe.js';
import { Halt, type Tool } from '../../../../src/machine/hooks/tool.js';
import type { AddressSpace } from '../../../../src/memory/address-space.js';
import { readTraces, solveTraces } from '../../../../src/tools/recorders/offline-smt/offline-smt.js';
import { replayAlone } from '../../../../src/tools/recorders/offline-smt/solo-replay.js';
import { threadStream } from '../../../../src/tools/recorders/offline-smt/thread-log.js';
import { Recording } from '../../../../src/tools/recorders/recording.js';
import { replay } from '../../../../src/tools/recorders/replay/replay.js';
import { compileWithGlibc, scratchFolder } from '../../../support/guest.js';
import { racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { GCC, describeWith } from '../../../support/tools.js';
import { expectRoundTrip, expectSameReplay, recordObserved, type Options } from '../harness.js';
import { check } from './checker.js';

const recorder = 'offline-smt';

/** What each thread really loaded, by its count of memory operations. An AMO loads its old value. */
class Loads implements Probe {
  readonly byThread: { operations: number; last: string; values: Map<number, bigint> }[] = [];

  loadPerformed(event: DataEvent) {
    if (event.replica !== 'leader') return;
    this.storeRetired(event);
    const { values, operations } = this.byThread[event.thread];
    values.set(operations, event.value);
  }

  storeRetired({ replica, thread, core, instruction }: DataEvent) {
    if (replica !== 'leader') return;
    const own = (this.byThread[thread] ??= { operations: 0, last: '', values: new Map() });
    if (own.last !== `${core} ${instruction}`) own.operations++;
    own.last = `${core} ${instruction}`;
  }
}

function withRecording<Result>(path: string, use: (recording: Recording) => Result) {
  const recording = new Recording(path);
  try {
    return use(recording);
  } finally {
    recording.close();
  }
}

/** Records a run and replays it. The independent checker must accept the solutions with hits filtered and not. */
async function expectSolved(options: Options) {
  let space: AddressSpace | undefined;
  const keeper: Tool = {
    name: 'keeper',
    needsInterpreter: false,
    attach: ({ chip }) => ({ finish: () => void ([space] = chip.spaces) }),
  };
  const { path, report } = await expectRoundTrip({ recorder, ...options, tools: [keeper] });
  withRecording(path, (recording) => {
    const read = readTraces(recording);
    for (const filterHits of [true, false]) {
      const { orders } = solveTraces(recording, read, { filterHits, guesses: 100_000 });
      const { objection, final } = check(read.traces, read.landmarks, orders, report.memoryModel);
      expect(objection).toBeUndefined();
      expect(final.size).toBeGreaterThan(0);
      expect([...final].filter(([address, byte]) => space?.peek(address, 1)?.[0] !== byte)).toEqual([]);
    }
  });
}

describe('offline-smt on racy programs with mixed sizes, atomics, signals and kernel writes', () => {
  const shapeFor = (seed: number) => ({ pairs: 2 + (seed % 7), threads: 2 + (seed % 7) + (seed % 3) });
  const recorderFor = (seed: number) => `${recorder}:filterHits=${seed % 4 < 2 ? 'on' : 'off'}`;

  it.each(seeds(2))('solves seed %i under SC', async (seed) => {
    await expectSolved({ ...racyRun(seed, shapeFor(seed)), recorder: recorderFor(seed) });
  });

  it.each(seeds(3))('solves seed %i under TSO', async (seed) => {
    await expectSolved({ ...racyRunUnderTso(seed, shapeFor(seed)), recorder: recorderFor(seed) });
  });

  it.each([1, 50])('solves with a stratum every %i bus requests', async (b) => {
    await expectSolved({
      ...racyRunUnderTso(1, { threads: 4, pairs: 4, iterations: 3 }),
      recorder: `${recorder}:b=${b}`,
    });
  });

  it('names the region at which its guesses run out', async () => {
    const run = racyRun(1, { threads: 4, pairs: 4 });
    const recorded = await recordObserved({ ...run, recorder: `${recorder}:b=50,guesses=0` });
    await expect(expectSameReplay(recorded)).rejects.toThrow(/^Region \d+ of \d+ timed out/);
  });
});

describe('a run that is cut short', () => {
  it.each([700, 1500])('replays up to a limit of %i instructions', async (maxInstructions) => {
    const { report } = await expectRoundTrip({
      ...racyRunUnderTso(3, { threads: 3 }),
      recorder,
      maxInstructions,
    });
    expect(report.outcome).toBe('limit');
  });

  it.each(['loadPerformed', 'storeRetired', 'storeCommitted', 'kernelAccess'] as const)(
    'replays when a tool halts it at a %s',
    async (event) => {
      for (const seed of seeds(2)) {
        let left = event === 'kernelAccess' ? 1 + (seed % 8) : 40 + (seed % 40);
        const halt = () => {
          if (--left === 0) throw new Halt();
        };
        const tool: Tool = {
          name: 'halter',
          needsInterpreter: true,
          attach: () => ({ probes: [{ [event]: halt }] }),
        };
        const run = (seed % 2 ? racyRun : racyRunUnderTso)(seed, { threads: 3, kernel: true });
        const { path } = await recordObserved({ ...run, mode: 'single', recorder, tools: [tool] });
        expect((await replay({ recording: path })).report.ending.outcome).toBe('flagged');
      }
    },
  );
});

describeWith([GCC], 'a racy pthread program linked with glibc', () => {
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => {
    program = compileWithGlibc(packageFile('test/tools/recorders/ecmon/programs/racing.c'), folder, [
      '-static',
    ]);
  });

  it.each(['sc', 'tso'] as const)(
    'replays under %s, and each thread does so with no other log',
    async (memoryModel) => {
      const loads = new Loads();
      const config = { os: { timesliceCycles: 2000 } };
      const { path } = await expectRoundTrip({
        program,
        pairs: 2,
        memoryModel,
        config,
        recorder,
        probes: [loads],
      });
      expect(loads.byThread).toHaveLength(5);
      loads.byThread.forEach(({ operations, values }, thread) => {
        const trace = withRecording(path, (recording) => {
          const own = recording.log(threadStream(thread));
          recording.container.stream = (name) =>
            name.endsWith(threadStream(thread)) ? own : expect.unreachable(name);
          return replayAlone(recording, thread);
        });
        const replayed = new Map(trace.map(({ operation, before }) => [operation, before]));
        expect(replayed.size).toBe(operations);
        expect([...values].filter(([operation, value]) => replayed.get(operation) !== value)).toEqual([]);
      });
    },
  );
});
