import { describe, expect, it } from 'vitest';
import { recorderFrom } from '../../../src/tools/recorders/catalog.js';
import { record } from '../../../src/tools/recorders/record.js';
import type { Recorder } from '../../../src/tools/recorders/recorder.js';
import { Recording } from '../../../src/tools/recorders/recording.js';
import { plainFeed, type DependenceFeed } from '../../../src/tools/recorders/dependence-log.js';
import { replayDependences } from '../../../src/tools/recorders/replay/dependences.js';
import { groupFeed } from '../../../src/tools/recorders/rtr/reduction.js';
import { TimestampMemory, widen } from '../../../src/tools/recorders/rtr/timestamp-memory.js';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { ConflictChecker, vectorClocks } from './conflict-checker.js';
import { scratchFile } from './harness.js';
import { recordScript, type Scripted } from './scripted.js';

const CORES = ['i', 'j'];
const SCHEDULES = [1, 2, 3, 4];

const feedOf = (recording: Recording) =>
  (recording.header.recorder.settings.variant === 'rtr' ? groupFeed : plainFeed)(recording);

function drain(feed: DependenceFeed, core: number, sourceCore: number) {
  return [...{ [Symbol.iterator]: () => feed(core, sourceCore) }];
}

/** In the paper's counts, which are one less than our steps. */
const dependencesOf = (recorded: Scripted) =>
  recorded.read((recording) =>
    [0, 1].flatMap((core) =>
      drain(feedOf(recording), core, 1 - core).map(
        ({ source, destination }) => `${CORES[1 - core]}:${source - 1}>${CORES[core]}:${destination - 1}`,
      ),
    ),
  );

/** By instruction, the low half of each value. */
function loggedValues(recording: Recording, core: number) {
  const [stream, values] = [recording.log(`values/0/${core}`), new Map<number, number>()];
  for (let instruction = 0; !stream.atEnd; stream.uint())
    values.set((instruction += stream.uint()), stream.uint());
  return values;
}

const valuesOf = (recorded: Scripted) =>
  recorded.read((recording) =>
    CORES.flatMap((name, core) =>
      [...loggedValues(recording, core)].map(([at, value]) => `${name}:${at}=${value}`),
    ),
  );

async function expectEverySchedule(recorded: Scripted, values: number[][]) {
  expect(recorded.values).toEqual(values);
  for (const seed of SCHEDULES)
    expect(await recorded.replay(undefined, seed)).toEqual({ values, mismatch: undefined });
}

describe('Figures 3.2 to 3.6', () => {
  const FIGURE = {
    threads: ['r=A; B=1; C=1; r=D', 'nop; C=2; r=B; A=2; C=3; D=2'],
    order: '0 0 1 1 0 0 1 1 1 1',
  };

  it.each([
    ['unoptimized', 80, ['j:2>i:3', 'i:2>j:3', 'i:1>j:4', 'i:3>j:5', 'i:4>j:6']],
    ['tr', 64, ['j:2>i:3', 'i:2>j:3', 'i:3>j:5', 'i:4>j:6']],
    // j's group is {3, 5}, with a stride of 1.
    ['rtr', 40, ['j:2>i:3', 'i:2>j:3', 'i:4>j:5']],
  ])('%s takes %i bytes', async (variant, bytes, dependences) => {
    const recorded = await recordScript({ ...FIGURE, recorder: `rtr:variant=${variant}` });
    expect(dependencesOf(recorded)).toEqual(dependences);
    expect(recorded.statistics).toMatchObject({ conflicts: 5, fixedEntryBytes: bytes });
    await expectEverySchedule(recorded, [[0, 0], [1]]);
  });

  it('a dependence that is too strict, i:3>j:1, is reported as a cycle', async () => {
    const tr = recorderFrom('rtr:variant=tr');
    const tooStrict: Recorder = {
      ...tr,
      replay: (stage) =>
        replayDependences(stage, function* (core, sourceCore) {
          if (core === 1) yield { source: 4, destination: 2 };
          yield* drain(plainFeed(stage), core, sourceCore);
        }),
    };
    const { mismatch } = await (await recordScript({ ...FIGURE, recorder: tr })).replay(tooStrict);
    expect(mismatch).toContain(
      'a cycle, in which step 4 of core 0 waits for step 3 of core 1, and step 2 of core 1 waits for step 4 of core 0',
    );
  });
});

describe('the TSO hybrid', () => {
  const TSO = { recorder: 'rtr:variant=tr', memoryModel: 'tso' } as const;
  const FIGURE_3_7 = { ...TSO, threads: ['A=1; r=B', 'B=1; r=A'], order: '0 1 0 1 c0 c1' };

  it('Figure 3.7: logs the value of the one load that no order explains', async () => {
    const recorded = await recordScript(FIGURE_3_7);
    expect(valuesOf(recorded)).toEqual(['j:2=0']);
    await expectEverySchedule(recorded, [[0], [0]]);
  });

  it('Figure 3.7 without the values: the replay loads 1, and says so', async () => {
    const withoutValues: Recorder = {
      ...recorderFrom(TSO.recorder),
      replay: (stage) => replayDependences(stage, plainFeed(stage)),
    };
    const { values, mismatch } = await (await recordScript(FIGURE_3_7)).replay(withoutValues);
    expect(values).toEqual([[0], [1]]);
    expect(mismatch).toMatch(/on leader 1 .* registers differ/);
  });

  it('Figure 3.8: logs a forwarded load whose store is overwritten before the frontier reaches it', async () => {
    const recorded = await recordScript({
      ...TSO,
      threads: ['A=1; B=1; r=A', 'A=2; B=2'],
      order: '0 0 0 c0 1 c1 1 c1 c0',
    });
    expect(valuesOf(recorded)).toEqual(['i:3=1']);
    await expectEverySchedule(recorded, [[1], []]);
  });

  it.each(['tr', 'rtr'])(
    'Figure 3.9: %s does not let a load beyond the frontier imply i:1>j:2',
    async (variant) => {
      const recorded = await recordScript({
        ...TSO,
        recorder: `rtr:variant=${variant}`,
        threads: ['C=1; A=1; r=B', 'B=2; C=2'],
        order: '0 c0 0 0 1 c1 1 c1 c0',
      });
      expect(dependencesOf(recorded)).toEqual(['i:1>j:2']);
      expect(valuesOf(recorded)).toEqual(['i:3=0']);
      await expectEverySchedule(recorded, [[0], []]);
    },
  );

  it('makes an older buffered store wait for a fill that a younger load caused', async () => {
    // i's load gets line A Exclusive, so its store to another word of that line needs no request.
    const threads = ['sd x19, 8(s0); r=A', 'ld t1, 8(s0); r=C'];
    const recorded = await recordScript({ ...TSO, threads, order: '1 1 0 0 c0', l1Lines: 2 });
    expect(dependencesOf(recorded)).toEqual(['j:1>i:1']);
    await expectEverySchedule(recorded, [[0], [0, 0]]);
  });
});

describe('the timestamp memory', () => {
  const SHAPE = {
    sets: 1,
    ways: 2,
    timestampBits: 24,
    approximation: 'set-lru',
    separatesReads: true,
  } as const;
  const [a, b, c] = [1, 2, 3];

  it("Figure 5.3: answers for an evicted line with the set's oldest timestamp", () => {
    const memory = new TimestampMemory(SHAPE);
    memory.record(a, true, 10);
    expect(memory.answer(c, true, 15)).toBe(0);
    memory.record(b, true, 20);
    memory.record(c, true, 30);
    expect(memory.answer(a, false, 99)).toBe(20);
  });

  it('remembers, when a line returns for a read, that it may have been written', () => {
    const memory = new TimestampMemory(SHAPE);
    [a, b, c].forEach((line, index) => memory.record(line, true, 10 * (index + 1)));
    memory.record(a, false, 40);
    expect([memory.answer(a, false, 99), memory.answer(a, true, 99)]).toEqual([20, 40]);
  });

  it('as in FDR, has one timestamp, and answers a miss with the present', () => {
    const memory = new TimestampMemory({ ...SHAPE, approximation: 'current-ic', separatesReads: false });
    memory.record(a, false, 10);
    expect([memory.answer(a, false, 99), memory.answer(b, false, 99)]).toEqual([10, 99]);
  });

  it('section 5.3.2: takes 0x34 at count 0x4321 for 0x4234', () => {
    expect(widen(0x34, 8, 0x4321)).toBe(0x4234);
  });
});

describe('an independent checker', () => {
  const RECORDERS = ['rtr', 'rtr:sets=1,ways=2,timestampBits=8', 'rtr:variant=tr', 'rtr:variant=fdr'];

  it.each(seeds(4))(
    'finds every conflict of program %i implied or value-logged, and no cycle',
    async (seed) => {
      const checker = new ConflictChecker();
      const recorder = checker.around(recorderFrom(RECORDERS[(seed >> 1) % RECORDERS.length]));
      const options = (seed % 2 ? racyRunUnderTso : racyRun)(seed, { threads: 4, pairs: 3, kernel: true });
      const recording = new Recording(
        (await record({ ...options, mode: 'single', recorder, output: scratchFile() })).path,
      );
      const values = [0, 1, 2].map((core) => loggedValues(recording, core));
      const isLogged = (core: number, instruction: number) => values[core].has(instruction);
      expect(checker.uncovered(feedOf(recording), isLogged).slice(0, 3)).toEqual([]);
      // With no log, the order of visits alone leaves races open.
      expect(checker.uncovered(function* () {}, isLogged).length).toBeGreaterThan(0);
      recording.close();
    },
  );

  it('does find a cycle', () => {
    const at = (core: number, step: number) => ({ core, step });
    expect(() =>
      vectorClocks(2, [
        [at(1, 2), at(0, 3)],
        [at(0, 3), at(1, 1)],
      ]),
    ).toThrow('cycle');
  });
});
