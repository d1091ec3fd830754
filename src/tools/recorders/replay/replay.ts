/** Replays a recording, and checks that it is the same run. */
import { setImmediate } from 'node:timers/promises';
import type { Machine } from '../../../machine/machine.js';
import type { Report } from '../../../machine/report/report.js';
import { OutOfMemory } from '../../../memory/frames.js';
import { Errno } from '../../../os/errno.js';
import { recorderFrom, specOf } from '../catalog.js';
import type { Recorder, Schedule } from '../recorder.js';
import { Recording } from '../recording.js';
import { checkEnding } from './ending.js';
import { Mismatch } from './mismatch.js';
import { Stage, type StageOptions } from './stage.js';

export interface ReplayOptions extends StageOptions {
  /** The path of the recording. */
  readonly recording: string;
  /** Where the executable is now, if it has moved. */
  readonly program?: string;
  /** For a recorder that is not in the catalog. */
  readonly recorder?: Recorder;
  /** Is shown the machine as the replay leaves it. */
  readonly onEnd?: (machine: Machine) => void;
}

export interface Replayed {
  /** The recorded run's report. Its `divergence` is made anew from the replayed replicas, except in mode `unordered`. */
  readonly report: Report;
  readonly recorder: string;
}

/** How many turns of a schedule pass before the event loop gets one. */
const TURNS_AT_ONCE = 4096;

/** Rejects with a `DremError` for a bad file, a changed program, or a replay that leaves the recorded run. */
export async function replay(options: ReplayOptions): Promise<Replayed> {
  const recording = new Recording(options.recording);
  try {
    const { name, settings } = recording.header.recorder;
    const recorder = options.recorder ?? recorderFrom(specOf(name, settings));
    const stage = new Stage(recording, recording.program(options.program), options);
    try {
      await play(stage, recorder.replay(stage));
      options.onEnd?.(stage.machine);
      const { report } = recording;
      const reached = checkEnding(stage);
      // What a monitor added to the report is kept, since a replay runs none.
      // Nor does it run the kernel, so what that said of a heap block is kept too.
      const { assessment, summary } =
        (recording.trailer.scene?.inKernel && report.divergence) || reached || {};
      const divergence =
        reached && assessment && summary
          ? { ...report.divergence, ...reached, assessment, summary }
          : report.divergence;
      return { report: { ...report, divergence }, recorder: name };
    } catch (error) {
      throw error instanceof OutOfMemory
        ? new Mismatch('it needs more memory than the recorded run had')
        : error;
    } finally {
      await stage.machine.close();
    }
  } finally {
    recording.close();
  }
}

async function play(stage: Stage, schedule: Schedule): Promise<void> {
  const turns =
    Symbol.asyncIterator in schedule ? schedule[Symbol.asyncIterator]() : schedule[Symbol.iterator]();
  for (let count = 1, done = false; !done; count++) {
    const turn = turns.next();
    done = (turn instanceof Promise ? await turn : turn).done === true;
    if (stage.kernel.output.length > 0) await deliverOutput(stage);
    if (count % TURNS_AT_ONCE === 0) await setImmediate();
  }
}

async function deliverOutput({ kernel, machine }: Stage): Promise<void> {
  const { outputs } = machine.kernel.process.files.streams;
  for (const { stream, bytes } of kernel.output.splice(0)) {
    try {
      const writing = outputs[stream].write(bytes);
      for (let wait = writing.next(); !wait.done; wait = writing.next('woken'))
        if (wait.value instanceof Promise) await wait.value;
    } catch (error) {
      // A reader that has left cannot change what the guest did.
      if (!(error instanceof Errno)) throw error;
    }
  }
}
