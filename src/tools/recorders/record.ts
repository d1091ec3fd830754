/** Runs a program and writes a recording of it. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { DremError } from '../../common/errors.js';
import type { RunOptions } from '../../machine/options.js';
import type { Report } from '../../machine/report/report.js';
import { run } from '../../machine/run.js';
import { DEFAULT_RECORDER, checkMemoryModel, recorderFrom, type RecorderSpec } from './catalog.js';
import { ContainerWriter, unwritable } from './container/writer.js';
import type { Recorder } from './recorder.js';
import { Recording } from './recording.js';
import { RecordingTool, type LogStatistics } from './recording-tool.js';

export interface RecordOptions extends RunOptions {
  /** Where the recording goes. */
  readonly output: string;
  /** `NAME`, `NAME:key=value,...` or `{ name, key: value }`. Default: `coreracer`. */
  readonly recorder?: string | RecorderSpec | Recorder;
  /** Puts the executable in the recording. One that is given as bytes always is. */
  readonly embedProgram?: boolean;
  /** Unless it is false, a log that replay must solve is solved now, and refused if that fails. */
  readonly checkLog?: boolean;
}

export interface Recorded {
  readonly report: Report;
  readonly path: string;
  /** The run was interrupted and `output` existed, so that file is kept, and `path` is beside it. */
  readonly keptEarlier: boolean;
  readonly sizeBytes: number;
  readonly log: LogStatistics;
}

/** `runner` may start the run in a way of its own, to steer or show it. */
export async function record(
  options: RecordOptions,
  runner: (options: RunOptions) => Promise<Report> = run,
): Promise<Recorded> {
  const { recorder: chosen = DEFAULT_RECORDER, program, tools = [] } = options;
  const recorder = typeof chosen === 'object' && 'record' in chosen ? chosen : recorderFrom(chosen);
  checkMemoryModel(recorder, options.memoryModel);
  if (tools.some(({ isFault }) => isFault))
    throw new DremError(
      'A run with a hardware fault cannot be replayed.',
      'Leave out --inject, or use drem run.',
    );
  const destination = checkDestination(options.output, typeof program === 'string' ? program : undefined);
  const container = new ContainerWriter(destination);
  try {
    const tool = new RecordingTool(container, recorder, options.embedProgram || typeof program !== 'string');
    const report = await runner({ ...options, tools: [...tools, tool] });
    tool.writeTrailer(report);
    const keptEarlier = report.outcome === 'interrupted' && existsSync(destination);
    const path = keptEarlier ? `${destination}.interrupted` : destination;
    container.commit(path, options.checkLog === false ? undefined : (draft) => checkLog(recorder, draft));
    return {
      report,
      path,
      keptEarlier,
      sizeBytes: statSync(path).size,
      log: report.tools[recorder.name] as LogStatistics,
    };
  } finally {
    container.close();
  }
}

function checkLog({ name, check }: Recorder, path: string): void {
  if (!check) return;
  const recording = new Recording(path);
  try {
    check(recording);
  } catch (error) {
    if (!(error instanceof DremError)) throw error;
    throw new DremError(
      `${name} could not replay this run, so it is not saved. ${error.problem}`,
      error.remedy,
    );
  } finally {
    recording.close();
  }
}

/** Returns the path to replace, which for a link is its target. Renaming would replace a device too. */
export function checkDestination(output: string, program: string | undefined): string {
  if (output === '' || output.endsWith('/')) throw unwritable(output, 'it names no file');
  if (!existsSync(output)) return output;
  const status = statSync(output);
  if (status.isDirectory()) throw unwritable(output, 'it is a directory');
  if (!status.isFile()) throw unwritable(output, 'it is not a regular file');
  const real = realpathSync(output);
  if (program !== undefined && existsSync(program) && realpathSync(program) === real)
    throw unwritable(output, 'it is the program');
  return real === resolve(output) ? output : real;
}
