/** The functions that other programs call. They check the names that they are given, and compile source files. */
import * as attacks from '../attacks/attack.js';
import type { Plan } from '../attacks/scenario.js';
import type { RunOptions } from '../machine/options.js';
import type { Report } from '../machine/report/report.js';
import * as runs from '../machine/run.js';
import { compileIfSource, type Compiled } from '../os/loader/compile.js';
import * as recorder from '../tools/recorders/record.js';
import * as replayer from '../tools/recorders/replay/replay.js';
import { warnOfMisspellings } from './misspellings.js';
import { ATTACK_OPTIONS, RECORD_OPTIONS, REPLAY_OPTIONS, RUN_OPTIONS } from './names.js';

/** Starts a run in the background. Throws a `DremError` at once for bad options or a bad program. */
export function start(options: RunOptions): runs.Run {
  const warnings = warnOfMisspellings(options, RUN_OPTIONS);
  const compiled = compile(options);
  try {
    const started = runs.start(using(compiled, options));
    started.machine.warnings.unshift(...warnings);
    if (compiled) started.report.then(compiled.remove, compiled.remove);
    return started;
  } catch (error) {
    compiled?.remove();
    throw error;
  }
}

/** Runs a program to its end. */
export async function run(options: RunOptions): Promise<Report> {
  return start(options).report;
}

/** Runs a program and writes a recording of it. `runner` may start the run in a way of its own, to steer or show it. */
export async function record(
  options: recorder.RecordOptions,
  runner: (options: RunOptions) => Promise<Report> = runs.run,
): Promise<recorder.Recorded> {
  const warnings = warnOfMisspellings(options, RECORD_OPTIONS);
  const compiled = compile(options);
  try {
    if (compiled) recorder.checkDestination(options.output, String(options.program));
    // An executable that was compiled for this run does not outlast it.
    const embedProgram = compiled !== undefined || options.embedProgram;
    return await recorder.record({ ...using(compiled, options), embedProgram }, async (all) => {
      const known = Object.entries(all).filter(([name]) => RUN_OPTIONS.includes(name));
      const report = await runner({ ...Object.fromEntries(known), program: all.program });
      return { ...report, warnings: [...warnings, ...report.warnings] };
    });
  } finally {
    compiled?.remove();
  }
}

/** Rejects with a `DremError` for a bad file, a changed program, or a replay that leaves the recorded run. */
export async function replay(options: replayer.ReplayOptions): Promise<replayer.Replayed> {
  warnOfMisspellings(options, REPLAY_OPTIONS);
  return replayer.replay(options);
}

/** Runs a scenario to its end. */
export async function runAttack(
  plan: Plan,
  options: attacks.AttackOptions = {},
): Promise<attacks.AttackResult> {
  warnOfMisspellings(options, ATTACK_OPTIONS);
  return attacks.runAttack(plan, options);
}

function compile({ program }: RunOptions): Compiled | undefined {
  return typeof program === 'string' ? compileIfSource(program) : undefined;
}

function using<Options extends RunOptions>(compiled: Compiled | undefined, options: Options): Options {
  return compiled
    ? { ...options, program: compiled.program, argv0: options.argv0 ?? compiled.argv0 }
    : options;
}
