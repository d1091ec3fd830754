/** The task of a comparison of recorders: records one program, replays it, and times both on the host. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DremError } from '../../common/errors.js';
import { bundledGuest } from '../../common/package-files.js';
import type { RunOptions } from '../../machine/options.js';
import type { Report } from '../../machine/report/report.js';
import { MachineRun, run as runPlainly } from '../../machine/run.js';
import { record } from '../../tools/recorders/record.js';
import { replay } from '../../tools/recorders/replay/replay.js';
import { describeFailure, withJob } from '../overhead/measure.js';
import type { RecorderRun } from '../overhead/results.js';
import type { Inputs } from '../sweep/inputs.js';
import { M_FIFO, type RecorderJob } from './plan.js';

/** Table 6.1 of the thesis gives 768 bytes for 128 entries. */
const M_FIFO_ENTRY_BYTES = 6;

export interface HostTimes {
  readonly runSeconds: number;
  /** Null for the M-FIFO, which is replayed as the run goes. */
  readonly replaySeconds: number | null;
}

export interface RecorderMeasured extends Pick<RecorderRun, 'problem' | 'log'> {
  readonly times: HostTimes | null;
}

type Runner = (options: RunOptions) => Promise<Report>;

/** The recorders whose code this worker has run before. */
const warm = new Set<string>();

export default async function measure(
  { recorder, ...job }: RecorderJob,
  inputs: Inputs,
): Promise<RecorderMeasured> {
  const measureWith = (options: RunOptions, run: Runner): Promise<RecorderMeasured> =>
    recorder === M_FIFO ? measureMFifo(options, run) : measureRecorder(options, run, recorder);
  // Otherwise a worker's first job would be charged for compiling drem's own JavaScript.
  if (!warm.has(recorder))
    await measureWith({ program: bundledGuest('fft'), args: ['1024', '2'], cwd: job.cwd }, runPlainly);
  warm.add(recorder);
  return withJob(job, inputs, (options, build) =>
    measureWith(options, (final) => new MachineRun(build(final)).report),
  );
}

async function measureMFifo(options: RunOptions, run: Runner): Promise<RecorderMeasured> {
  const [report, runSeconds] = await timed(() => run(options));
  const { dependencies, rendezvous } = report.races;
  // A rendezvous takes an entry in every M-FIFO.
  const bytes = M_FIFO_ENTRY_BYTES * (dependencies + rendezvous * report.pairs);
  return (
    failure(report) ?? {
      problem: null,
      log: {
        instructions: report.instructions.leader,
        bytes,
        compressedBytes: null,
        statistics: report.races,
      },
      times: { runSeconds, replaySeconds: null },
    }
  );
}

async function measureRecorder(
  options: RunOptions,
  run: Runner,
  recorder: string,
): Promise<RecorderMeasured> {
  const folder = mkdtempSync(join(tmpdir(), 'drem-job-'));
  try {
    const output = join(folder, 'recording');
    const [{ report, log }, runSeconds] = await timed(() =>
      record({ ...options, recorder, output, checkLog: false }, run),
    );
    const failed = failure(report);
    if (failed) return failed;
    const [, replaySeconds] = await timed(() => replay({ recording: output }));
    const { logBytes: bytes, compressedLogBytes: compressedBytes } = log;
    return {
      problem: null,
      log: { instructions: report.instructions.leader, bytes, compressedBytes, statistics: log },
      times: { runSeconds, replaySeconds },
    };
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    return { problem: error.problem, log: null, times: null };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function failure(report: Report): RecorderMeasured | undefined {
  const succeeded = report.outcome === 'exited' && report.exitCode === 0;
  return succeeded ? undefined : { problem: describeFailure(report), log: null, times: null };
}

async function timed<Result>(action: () => Promise<Result>): Promise<[Result, seconds: number]> {
  const began = performance.now();
  return [await action(), (performance.now() - began) / 1000];
}
