/**
 * The task that workers run: trials of one fault. A trial runs the program without the fault, then with it
 * under the checkers, then with it under DREM alone. Each verdict compares one faulty run with the first.
 */
import { createHash } from 'node:crypto';
import { min } from 'd3-array';
import { checkers } from '../../tools/checkers/catalog.js';
import { faults } from '../../tools/faults/catalog.js';
import type { FaultStatistics } from '../../tools/faults/trigger.js';
import { Random } from '../../common/random.js';
import type { Machine } from '../../machine/machine.js';
import type { RunOptions } from '../../machine/options.js';
import type { Report } from '../../machine/report/report.js';
import { run } from '../../machine/run.js';
import type { Tool } from '../../machine/hooks/tool.js';
import type { Inputs } from '../sweep/inputs.js';
import { DIVERGENCE, type Observation, type Trial, type Workload } from './results.js';
import { nameOf, partsOf, withOption } from './specs.js';

export type TrialMachine = Required<Pick<RunOptions, 'pairs' | 'memoryModel' | 'config' | 'cwd'>> &
  Pick<RunOptions, 'sysroot'>;

export interface Job {
  readonly fault: string;
  readonly checkers: readonly string[];
  /** The fault fires at its own rate, and not just once. */
  readonly repeats: boolean;
  readonly machine: TrialMachine;
  readonly trials: readonly { readonly workload: Workload; readonly seed: number }[];
}

/** A fault is aimed at this part of a run, which leaves it opportunities and time to show. */
const WINDOW = { from: 0.1, to: 0.7, steps: 1000 };
/** A faulty run that takes this many times the instructions, and some more, has hung. */
const HANG_FACTOR = 4;
const HANG_SLACK_INSTRUCTIONS = 200_000;

const hangsAt = ({ report }: Watched): number =>
  HANG_FACTOR * report.instructions.leader + HANG_SLACK_INSTRUCTIONS;

export default async function runTrials(job: Job, inputs: Inputs): Promise<Trial[]> {
  const trials: Trial[] = [];
  for (const { workload, seed } of job.trials) {
    inputs.note(workload.program);
    const options = {
      ...job.machine,
      // A run with a fault is strict, and the run that it is compared with must have its layout.
      strict: true,
      program: workload.program,
      argv0: workload.name,
      args: workload.args,
      seed,
    };
    trials.push({ workload: workload.name, seed, ...(await runTrial(job, options)) });
  }
  return trials;
}

async function runTrial(
  job: Job,
  options: RunOptions & { seed: number },
): Promise<Omit<Trial, 'workload' | 'seed'>> {
  const correct = await watch({ ...options, mode: 'single' });
  const { cycles } = correct.report;
  const share = new Random(options.seed, `${nameOf(job.fault)} time`).below(WINDOW.steps) / WINDOW.steps;
  const cycle = Math.floor(cycles * (WINDOW.from + share * (WINDOW.to - WINDOW.from)));
  const parts = partsOf(job.fault).map((part) => (job.repeats ? part : withOption(part, `cycle=${cycle}`)));

  const observe = (faulty: Watched, alarm: Alarm | undefined): Observation => {
    const firings = parts.flatMap((part) => (faulty.report.tools[nameOf(part)] as FaultStatistics).firings);
    const firedAt = min(firings, (firing) => firing.cycle);
    if (alarm && (firedAt === undefined || alarm.cycle < firedAt))
      return { verdict: 'false-alarm', kind: alarm.kind };
    if (firedAt === undefined) return { verdict: 'not-fired' };
    if (alarm) return { verdict: 'detected', kind: alarm.kind, latencyCycles: alarm.cycle - firedAt };
    return { verdict: faulty.behaviour === correct.behaviour ? 'masked' : 'missed' };
  };

  const observations: Record<string, Observation> = {};
  // A checker may stop the run at its first finding. Those that have found nothing by then get another run.
  for (let waiting = job.checkers; waiting.length > 0;) {
    const tools = [...faults(...parts), ...checkers(...waiting)];
    const faulty = await watch({ ...options, mode: 'single', maxInstructions: hangsAt(correct), tools });
    const silent = waiting.filter((spec) => !faulty.alarms.has(nameOf(spec)));
    for (const spec of waiting) observations[nameOf(spec)] = observe(faulty, faulty.alarms.get(nameOf(spec)));
    waiting = faulty.report.ending.outcome === 'flagged' && silent.length < waiting.length ? silent : [];
  }

  const underDrem = (like: Watched): Promise<Watched> =>
    watch({ ...options, maxInstructions: hangsAt(like), tools: faults(...parts) });
  let redundant = await underDrem(correct);
  // A program that spins takes more instructions with a follower, fault or no fault.
  if (redundant.report.limit === 'instructions') redundant = await underDrem(await watch(options));
  const { divergence, cycles: endedAt } = redundant.report;
  observations[DIVERGENCE] = observe(
    redundant,
    divergence ? { kind: divergence.kind, cycle: endedAt } : undefined,
  );
  return { fault: parts.join('+'), observations };
}

interface Alarm {
  readonly kind: string;
  /** When it was raised, which may be long after what it is about. */
  readonly cycle: number;
}

interface Watched {
  readonly report: Report;
  /** A digest of the output and of how the run ended. */
  readonly behaviour: string;
  /** Each tool's first. */
  readonly alarms: ReadonlyMap<string, Alarm>;
}

async function watch(options: RunOptions): Promise<Watched> {
  const [stdout, stderr] = [createHash('sha256'), createHash('sha256')];
  const alarms = new Map<string, Alarm>();
  let machine: Machine | undefined;
  // A finding's own cycle is that of what it is about, so only the machine can say when it was raised.
  const stopwatch: Tool = {
    name: 'stopwatch',
    needsInterpreter: false,
    attach(attached) {
      machine = attached;
      return {};
    },
  };
  const report = await run({
    ...options,
    tools: [...(options.tools ?? []), stopwatch],
    stdout: (bytes) => void stdout.update(bytes),
    stderr: (bytes) => void stderr.update(bytes),
    onFinding({ tool, kind }) {
      if (!alarms.has(tool)) alarms.set(tool, { kind, cycle: machine?.cycles ?? 0 });
    },
  });
  const { outcome, exitCode } = report.ending;
  return {
    report,
    alarms,
    behaviour: [outcome, exitCode, stdout.digest('hex'), stderr.digest('hex')].join(),
  };
}
