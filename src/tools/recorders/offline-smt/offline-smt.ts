/**
 * The `offline-smt` recorder (Lee et al., HPCA 2011). Its log holds no order. Replay runs each thread
 * alone, solves for an order that explains their values, and then runs them together in that order.
 */
import { count, toggle, type OptionValues } from '../../../machine/hooks/tool-spec.js';
import { recorderKind } from '../recorder.js';
import type { Recording } from '../recording.js';
import type { Stage } from '../replay/stage.js';
import { solve, type Solution } from './analysis.js';
import { MissLogger } from './miss-logger.js';
import { budgetOf, replayAlone } from './solo-replay.js';
import { STRATA_STREAM, readStrataLog, type Landmark } from './strata-log.js';
import type { Access, Stratum } from './trace.js';

export const DEFAULT_GUESSES = 1_000_000;

const OPTIONS = {
  b: count('bus requests from one stratum to the next', 10, 1, 10_000),
  filterHits: toggle('let a miss and the last hits after it stand for the other hits', true),
  guesses: count('how many guesses the solver may make in one region', DEFAULT_GUESSES, 0, 4_000_000),
};

export type SolverOptions = Pick<OptionValues<typeof OPTIONS>, 'filterHits' | 'guesses'>;

export interface Traces {
  readonly landmarks: readonly Landmark[];
  /** By thread. */
  readonly traces: ReadonlyMap<number, readonly Access[]>;
}

/** Replays alone every thread that a stratum names. */
export function readTraces(recording: Recording): Traces {
  const { header, config } = recording;
  const landmarks = [...readStrataLog(recording.log(STRATA_STREAM), header.pairs, config.lineBytes)];
  const marks = landmarks.flatMap((landmark) => (landmark.kind === 'stratum' ? landmark.marks : []));
  const budget = budgetOf(recording);
  const threads = [...new Set(marks.map(({ thread }) => thread))];
  return {
    landmarks,
    traces: new Map(threads.map((thread) => [thread, replayAlone(recording, thread, budget)])),
  };
}

export function solveTraces(
  { header, config }: Recording,
  { landmarks, traces }: Traces,
  options: SolverOptions,
): Solution {
  const { filterHits: filtersHits, guesses: maxGuesses } = options;
  return solve(traces, landmarks, {
    model: header.memoryModel,
    lineBytes: config.lineBytes,
    filtersHits,
    maxGuesses,
  });
}

function* replay(stage: Stage, options: SolverOptions): Generator<void> {
  const traces = readTraces(stage.recording);
  const orders = solveTraces(stage.recording, traces, options).orders.values();
  const buffers = stage.recording.header.memoryModel === 'tso';
  /** By thread. */
  const executed = new Map<number, number>();
  for (const core of stage.cores) core.limitBuffer(buffers ? Infinity : 0);

  /** A forwarded load may run before its place in the order, since its store is then still buffered. */
  const perform = ({ thread, kind, operation }: Access, marks: Stratum): void => {
    const core = stage.core(marks.find((mark) => mark.thread === thread)?.core ?? Infinity);
    const ahead = operation - (executed.get(thread) ?? 0);
    if (ahead > 0) {
      core.runAccesses(ahead);
      executed.set(thread, operation);
    }
    if (buffers && kind === 'store') core.commit(1);
  };
  for (const landmark of traces.landmarks) {
    if (landmark.kind === 'memory') continue;
    if (landmark.kind === 'visit') stage.core(landmark.core).visit();
    else for (const access of orders.next().value ?? []) perform(access, landmark.marks);
    yield;
  }
}

export const OFFLINE_SMT = recorderKind({
  name: 'offline-smt',
  summary:
    "each thread's cache misses and no order, which replay solves for: for short runs, under SC or TSO",
  paper: {
    bytesPerKiloInstruction: null,
    note: 'a second of 8 cores takes 192 MB of misses, about 1 MB of strata, and 260 seconds to solve',
  },
  needsInterpreter: true,
  options: OPTIONS,
  record: (session, { b }) => new MissLogger(session, b),
  replay,
  check: (recording, options) => void solveTraces(recording, readTraces(recording), options),
});
