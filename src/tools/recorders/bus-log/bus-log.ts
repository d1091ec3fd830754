/** The bus log (Bacon and Goldstein, 1991): two bytes for each transaction, replayed with no caches. */
import { choice, count, toggle } from '../../../machine/hooks/tool-spec.js';
import { recorderKind } from '../recorder.js';
import type { ReplayCore } from '../replay/replay-core.js';
import type { Stage } from '../replay/stage.js';
import { SliceLogger, TotalOrderLogger } from './bus-logger.js';
import { RECORD_STREAM, readRecords, type BusRecord } from './records.js';

function* replayInOrder(stage: Stage, records: Iterable<BusRecord>): Generator<void> {
  for (const { core: index, steps } of records) {
    const core = stage.core(index);
    yield* advance(core, core.position + steps);
  }
}

function* replaySlices(stage: Stage, records: Iterable<BusRecord>): Generator<void> {
  /** Where each core of the slice must get to. */
  const goals = new Map<ReplayCore, number>();
  for (const { core: index, steps } of records) {
    const member = stage.core(index);
    if (steps > 0) goals.set(member, (goals.get(member) ?? member.position) + steps);
    while (steps === 0 && goals.size > 0) {
      const [core, goal] = [...goals][stage.random.below(goals.size)];
      yield* advance(core, Math.min(goal, core.position + stage.burst()));
      if (core.position === goal) goals.delete(core);
    }
  }
}

function* advance(core: ReplayCore, position: number): Generator<void> {
  while (core.position < position) yield core.runTo(Math.min(position, core.position + core.untilVisit + 1));
}

export const BUS_LOG = recorderKind({
  name: 'bus-log',
  summary: 'two bytes for each bus transaction: the simplest, for SC only',
  paper: {
    // 1.17 MB/s from sixteen processors of 12 MIPS.
    bytesPerKiloInstruction: 6.1,
    note: 'with infinite caches; merging removes about 12% of records, and three cores to a slice is typical',
  },
  refusesTso:
    'a buffered store reaches the bus after later instructions have retired, so one count cannot place it',
  needsInterpreter: false,
  variants: ['order=slices'],
  options: {
    order: choice(
      'total replays one core at a time; slices groups what may run in parallel',
      'total',
      'slices',
    ),
    merge: toggle("in total order, join a core's consecutive records", true),
    bufferEntries: count('in total order, the records that wait for an unfinished one', 4096, 32, 2 ** 20),
    slices: count('how many slices are open at once', 16, 1, 4096),
  },
  record: (session, options) =>
    options.order === 'total'
      ? new TotalOrderLogger(session, options)
      : new SliceLogger(session, options.slices),
  replay: (stage, { order }) =>
    (order === 'total' ? replayInOrder : replaySlices)(stage, readRecords(stage.log(RECORD_STREAM))),
});
