/** Mounting a scenario against a machine, and judging how it went. The attacker has only the victim's standard streams. */
import { basename } from 'node:path';
import { oneOf } from '../common/checks.js';
import type { RunOptions } from '../machine/options.js';
import { resolvePolicy } from '../machine/policy.js';
import type { Role } from '../chip/replica.js';
import type { Report } from '../machine/report/report.js';
import { run } from '../machine/run.js';
import { Dialogue } from './dialogue.js';
import { InputBuilder } from './input.js';
import { Knowledge, type Notes } from './knowledge.js';
import { unknownBits, type Goal, type Plan, type Verdict } from './scenario.js';
import { asDefence } from './sentry.js';
import { Transcript } from './transcript.js';

export const AIMS: readonly Role[] = ['leader', 'follower'];

type MachineChoice =
  | 'mode'
  | 'pairs'
  | 'seed'
  | 'diversity'
  | 'strict'
  | 'leaks'
  | 'trust'
  | 'memoryModel'
  | 'engine'
  | 'config';

export interface AttackOptions extends Pick<
  RunOptions,
  MachineChoice | 'sysroot' | 'maxInstructions' | 'probes' | 'onWarning'
> {
  /** The replica whose addresses the input holds. Default: `leader`, which is the only one in `single` mode. */
  readonly aim?: Role;
  /** The seed whose layout the attacker has learnt. Default: `seed`, so that the layout is known. */
  readonly knownSeed?: number;
  /** As `--monitor` names them. The run is stopped before the first system call after a finding. */
  readonly monitors?: readonly string[];
  /** Get the victim's output as it is written. */
  readonly stdout?: (bytes: Uint8Array) => void;
  readonly stderr?: (bytes: Uint8Array) => void;
}

export interface AttackResult {
  readonly verdict: Verdict;
  /** The first MiB of the victim's stdout and stderr together. */
  readonly output: string;
  /** Runs made. An attacker who guesses makes several, and the rest of the result is of the most telling. */
  readonly attempts: number;
  readonly report: Report;
}

/** Good for one run. */
export interface Attack {
  /** For `start` or `run`. The standard streams and the probes are the attacker's: do not replace them. */
  readonly options: RunOptions;
  judge(report: Report): AttackResult;
}

/** Remembers what its rehearsals showed, so victims must not change on disk while it is in use. */
export class Attacker {
  private readonly notes: Notes = new Map();

  /** Where the attacker must guess, the run is the one with `guess`, or else with the right guess. */
  async prepare(plan: Plan, options: AttackOptions, guess?: number): Promise<Attack> {
    const {
      aim = 'leader',
      knownSeed = options.seed,
      stdout,
      stderr,
      probes = [],
      monitors = [],
      onWarning,
      ...machine
    } = options;
    const { program, args, cwd, goal } = plan;
    const maxInstructions = options.maxInstructions ?? plan.maxInstructions;
    const memoryModel = options.memoryModel ?? plan.machine?.memoryModel;
    const pairs = options.pairs ?? plan.machine?.pairs;
    // The name lies on the victim's stack, whose layout must not depend on where drem is installed.
    const victim = {
      ...machine,
      // A rehearsal has one replica, and must have the layout that the mode gives.
      strict: resolvePolicy(options).strict,
      memoryModel,
      pairs,
      program,
      argv0: basename(program),
      args,
      cwd,
      maxInstructions,
    };

    const tools =
      monitors.length > 0 ? (await import('../tools/monitors/catalog.js')).monitors(...monitors) : [];
    const role = oneOf('replica', aim, AIMS);
    const knowledge = new Knowledge({ ...victim, mode: 'single', seed: knownSeed }, this.notes);
    const builder = new InputBuilder(knowledge, options.mode === 'single' ? 'leader' : role, guess);
    const transcript = new Transcript(goal.output);
    const dialogue = new Dialogue(plan.input, builder, transcript);
    const listen = (forward?: (bytes: Uint8Array) => void) => (bytes: Uint8Array) => {
      transcript.add(bytes);
      forward?.(bytes);
    };
    const streams = { stdin: await dialogue.open(), stdout: listen(stdout), stderr: listen(stderr) };
    return {
      options: {
        ...victim,
        ...streams,
        probes: [...probes, ...dialogue.probes],
        tools: tools.map(asDefence),
        onWarning,
      },
      judge(report) {
        dialogue.close();
        return { verdict: verdictOf(goal, transcript, report), output: transcript.text, attempts: 1, report };
      },
    };
  }

  /** An attacker who must guess goes on until a guess works or none is left. */
  async run(plan: Plan, options: AttackOptions): Promise<AttackResult> {
    const guesses = 2 ** unknownBits(plan);
    let telling: AttackResult | undefined;
    for (let guess = 0; ; guess++) {
      const attack = await this.prepare(plan, options, guess);
      const result = attack.judge(await run(attack.options));
      if (telling?.verdict !== 'stopped' || result.verdict === 'succeeded') telling = result;
      if (result.verdict === 'succeeded' || guess + 1 === guesses) return { ...telling, attempts: guess + 1 };
    }
  }
}

/** Prepares one run, for a caller who wants to start and watch it. An attacker who must guess guesses right. */
export const prepareAttack = (plan: Plan, options: AttackOptions = {}): Promise<Attack> =>
  new Attacker().prepare(plan, options);

/** Runs a scenario to its end. */
export const runAttack = (plan: Plan, options: AttackOptions = {}): Promise<AttackResult> =>
  new Attacker().run(plan, options);

/** Reaching the goal counts even if the replicas diverge afterwards: the alarm came too late. */
function verdictOf(goal: Goal, transcript: Transcript, { ending }: Report): Verdict {
  const { outcome, exitCode } = ending;
  const ranItsCourse = outcome === 'exited' || outcome === 'signalled';
  if (transcript.goalSeen || (ranItsCourse && exitCode === goal.exitCode)) return 'succeeded';
  if (outcome === 'diverged' || outcome === 'flagged') return 'stopped';
  return outcome === 'exited' ? 'harmless' : 'crashed';
}
