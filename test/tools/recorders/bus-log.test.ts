import { describe, expect, it } from 'vitest';
import {
  RECORD_STREAM,
  RecordWriter,
  readRecords,
  type BusRecord,
} from '../../../src/tools/recorders/bus-log/records.js';
import { SliceScheduler } from '../../../src/tools/recorders/bus-log/slice-scheduler.js';
import { TotalOrder } from '../../../src/tools/recorders/bus-log/total-order.js';
import { recorderFrom } from '../../../src/tools/recorders/catalog.js';
import { record } from '../../../src/tools/recorders/record.js';
import { Recording } from '../../../src/tools/recorders/recording.js';
import { elfFromAssembly } from '../../support/elf.js';
import { join, spawn, syscall } from '../../support/linux.js';
import { racyRun } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { ConflictChecker, type Edge, type Step } from './conflict-checker.js';
import { expectRoundTrip, scratchFile } from './harness.js';
import { recordScript } from './scripted.js';

const SLICES = 'bus-log:order=slices';
const [A, B] = [0, 1];

/** A log in memory. */
function tape() {
  const bytes: number[] = [];
  const out = new RecordWriter({ byte: (value) => void bytes.push(value) });
  const reader = {
    byte: () => bytes.shift()!,
    get atEnd() {
      return bytes.length === 0;
    },
  };
  return { out, records: () => [...readRecords(reader)] };
}

const recordsOf = (recording: Recording) => [...readRecords(recording.log(RECORD_STREAM))];

/** Gives the number of the slice that holds a step. */
function sliceFinder(records: BusRecord[]) {
  const ends: { last: number; slice: number }[][] = [];
  let slice = 0;
  for (const { core, steps } of records) {
    if (steps === 0) slice++;
    else (ends[core] ??= []).push({ last: (ends[core].at(-1)?.last ?? 0) + steps, slice });
  }
  return ({ core, step }: Step) => ends[core].find(({ last }) => last >= step)!.slice;
}

/** Figure 5: the conflicts whose first access is not in an earlier slice than their second. */
function misplaced(records: BusRecord[], conflicts: Edge[]) {
  const sliceOf = sliceFinder(records);
  return conflicts.filter(([before, after]) => sliceOf(before) >= sliceOf(after));
}

describe('total order', () => {
  /** Each record as its core and its last instruction. Both cores end at 99. */
  function endpoints(events: [core: number, instruction: number][], merge: boolean, bufferEntries = 64) {
    const { out, records } = tape();
    const positions = [0, 0];
    const order = new TotalOrder(out, (core) => positions[core], { merge, bufferEntries });
    for (const [core, instruction] of events) {
      positions[core] = instruction - 1;
      order.open(core);
    }
    positions.fill(99);
    order.finish();
    const reached = [0, 0];
    return records().map(({ core, steps }) => `${'AB'[core]}:${(reached[core] += steps)}`);
  }

  const FIGURE_3: [number, number][] = [
    [B, 16],
    [A, 1],
    [B, 18],
    [A, 3],
    [A, 5],
    [B, 23],
  ];

  it('Figure 3: a record gives the end of the segment that its transaction opens', () => {
    expect(endpoints(FIGURE_3, false)).toEqual(['B:17', 'A:2', 'B:22', 'A:4', 'A:99', 'B:99']);
  });

  it('Figure 3, merged: A:4 goes, and five records are left', () => {
    expect(endpoints(FIGURE_3, true)).toEqual(['B:17', 'A:2', 'B:22', 'A:99', 'B:99']);
  });

  it('splits a segment whose unfinished record holds up the buffer', () => {
    const events: [number, number][] = [
      [B, 5],
      [A, 1],
      [A, 3],
      [A, 5],
      [A, 7],
    ];
    expect(endpoints(events, false, 4)).toEqual(['B:4', 'A:2', 'A:4', 'A:6', 'B:99', 'A:99']);
  });

  it('holds 4095 steps in a record, and not 4096', () => {
    const { out, records } = tape();
    out.run(15, 4096);
    expect(records()).toEqual([
      { core: 15, steps: 4095 },
      { core: 15, steps: 1 },
    ]);
  });

  // In a cache of two lines, reading C writes A back, or drops it.
  it.each([
    ['after the write-back', ['A=1; r=C', 'r=A'], '0 0 1', [[0], [1]]],
    ['before the upgrade', ['r=A; A=1; r=C', 'r=A'], '0 1 0 0', [[0, 0], [0]]],
    ['before the write miss, with its copy gone', ['A=1; r=C', 'r=A; r=C'], '1 1 0 0', [[0], [0, 0]]],
  ])('Figure 4: replays a read %s, with no write-back logged', async (_, threads, order, values) => {
    for (const recorder of ['bus-log', SLICES]) {
      const recorded = await recordScript({ threads, order, l1Lines: 2, recorder });
      expect(await recorded.replay()).toEqual({ values, mismatch: undefined });
    }
  });

  it('leaves out transactions on read-only pages', async () => {
    const { statistics } = await recordScript({
      threads: ['auipc t1, 0; lw t2, 0(t1); r=A'],
      order: '0 0 0',
      recorder: 'bus-log',
    });
    expect(statistics).toMatchObject({ transactions: 2, kept: 1 });
  });
});

describe('slices', () => {
  /** The slices of two instructions, each given by core and number. */
  async function slicesOf(threads: string[], order: string, steps: [number, number][], l1Lines?: number) {
    const recorded = await recordScript({ threads, order, l1Lines, recorder: SLICES });
    expect(await recorded.replay()).toEqual({ values: recorded.values, mismatch: undefined });
    const sliceOf = sliceFinder(recorded.read(recordsOf));
    return steps.map(([core, instruction]) => sliceOf({ core, step: instruction + 1 }));
  }

  it('puts a write after a hit that followed its core into a later slice', async () => {
    // A reads X, moves on through a miss on Z, which core 2 wrote, and hits on X. Then B writes X.
    const [hit, write] = await slicesOf(['r=X; r=Z; r=X', 'X=1', 'Z=1'], '0 2 0 0 1', [
      [A, 3],
      [B, 1],
    ]);
    expect(write).toBe(hit + 1);
  });

  it('places a read that is granted Exclusive as a write', async () => {
    const threads = ['r=A; A=1', 'r=A; r=C'];
    const [read, silentWrite] = await slicesOf(
      threads,
      '1 1 0 0',
      [
        [B, 1],
        [A, 2],
      ],
      2,
    );
    expect(silentWrite).toBeGreaterThan(read);
  });

  it('Figure 10: an upgrade may land before an earlier, independent write-back', () => {
    const { out, records } = tape();
    const positions = [0, 0, 0];
    const scheduler = new SliceScheduler(out, (core) => positions[core], 3, 16);
    const step = (core: number, line: number) => (scheduler.place(core, line, true), positions[core]++);
    step(2, 2);
    scheduler.lose(2, 2, true);
    step(A, 2);
    scheduler.lose(A, 2, true);
    step(B, 1);
    scheduler.finish();
    const sliceOf = sliceFinder(records());
    expect([sliceOf({ core: A, step: 1 }), sliceOf({ core: B, step: 1 })]).toEqual([1, 0]);
  });

  it('Figure 5: the checker rejects a dependence from the same or a later slice', () => {
    const [a, b, end] = [
      { core: A, steps: 1 },
      { core: B, steps: 1 },
      { core: 0, steps: 0 },
    ];
    const conflicts: Edge[] = [
      [
        { core: A, step: 1 },
        { core: B, step: 1 },
      ],
    ];
    const rejected = [
      [a, end, b, end],
      [a, b, end],
      [b, end, a, end],
    ].map((log) => misplaced(log, conflicts).length);
    expect(rejected).toEqual([0, 1, 1]);
  });

  // Seed 8 has an L1 of one line, which a straddling access or a kernel copy overflows by itself.
  it.each(seeds(2).map((seed) => (seed === 1 ? 8 : seed)))(
    'Figure 5: and accepts every conflict of program %i',
    async (seed) => {
      const checker = new ConflictChecker();
      const recorder = checker.around(recorderFrom(`${SLICES},slices=${[2, 16, 256][seed % 3]}`));
      const options = racyRun(seed, { threads: 4, pairs: 3, kernel: true });
      const recording = new Recording(
        (await record({ ...options, mode: 'single', recorder, output: scratchFile() })).path,
      );
      expect(checker.conflicts.length).toBeGreaterThan(0);
      expect(misplaced(recordsOf(recording), checker.conflicts).slice(0, 3)).toEqual([]);
      recording.close();
    },
  );
});

describe('a long loop with no misses', () => {
  const program = elfFromAssembly(`
    _start: la s0, flag; ${spawn('other', 'id', 'sp+-512')}
    1: addi s1, s1, 1; lw t0, 0(s0); beqz t0, 1b
      ${join('id')}; andi a0, s1, 63; ${syscall('exit_group', 'a0')}
    other: li t0, 12000
    2: addi t0, t0, -1; bnez t0, 2b
      li t0, 1; sw t0, 0(s0); ${syscall('exit', 0)}
    .data
    flag: .zero 64
    id: .zero 4`);

  it.each(['bus-log', SLICES])('overflows records of %s, and replays', async (recorder) => {
    const recording = new Recording((await expectRoundTrip({ program, recorder, pairs: 2 })).path);
    expect(recordsOf(recording).filter(({ steps }) => steps === 4095).length).toBeGreaterThan(4);
    recording.close();
  });
});
