/** Runs a litmus test many times, and counts its outcomes. */
import { oneOf, wholeNumber } from '../../common/checks.js';
import { DremError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { Divergence } from '../../follower/divergence.js';
import { resolveConfig, type ConfigOverrides } from '../../chip/config.js';
import { MEMORY_MODELS } from '../../chip/core.js';
import { Image } from './image.js';
import { holds, nameOf, type LitmusTest, type Location, type Value } from './litmus-test.js';
import { LITMUS_MODES, Rig, type RigOptions } from './rig.js';

export interface LitmusOptions extends Partial<Omit<RigOptions, 'config'>> {
  readonly runs?: number;
  /** Applied over `LITMUS_HARDWARE`. */
  readonly config?: ConfigOverrides;
}

export interface LitmusSettings extends RigOptions {
  readonly runs: number;
}

export interface Outcome {
  /** Such as "0:x7=0; x=1;". */
  readonly state: string;
  readonly count: number;
  readonly satisfies: boolean;
}

export interface LitmusResult {
  readonly name: string;
  /** Sorted by state. Runs that the test's filter rejects are left out. */
  readonly outcomes: readonly Outcome[];
  /** How many runs satisfied the proposition, whatever its quantifier, and how many did not. */
  readonly positive: number;
  readonly negative: number;
  readonly observation: 'Never' | 'Sometimes' | 'Always';
}

const DEFAULT_RUNS = 1000;
const MAX_RUNS = 100_000_000;

/** Cores take turns at every instruction, and a store may outlast several of another core's misses. */
export const LITMUS_HARDWARE = {
  quantumCycles: 1,
  storeBuffer: { drainCycles: 400 },
  limits: { memoryBytes: 2 ** 21 },
} satisfies ConfigOverrides;

export function resolveLitmusOptions(options: LitmusOptions): LitmusSettings {
  return {
    runs: wholeNumber('number of runs', options.runs ?? DEFAULT_RUNS, 1, MAX_RUNS),
    seed: wholeNumber('seed', options.seed ?? 1, 0),
    memoryModel: oneOf('memory model', options.memoryModel ?? 'sc', MEMORY_MODELS),
    mode: oneOf('litmus mode', options.mode ?? 'single', LITMUS_MODES),
    config: resolveConfig(LITMUS_HARDWARE, options.config),
  };
}

export function runLitmus(test: LitmusTest, options: LitmusOptions = {}): LitmusResult {
  const settings = resolveLitmusOptions(options);
  const rig = new Rig(new Image(test, settings.config.lineBytes), settings);
  const observed = test.observed.toSorted(inHerdsOrder);
  const stateOf = (replica: number): string =>
    observed.map((each) => `${nameOf(each)}=${rig.show(each, replica)};`).join(' ');
  const has = (location: Location, value: Value): boolean =>
    rig.read(location) === rig.resolve(location, value);
  const diverged = (how: string): DremError =>
    new DremError(
      `${printable(test.path)}: The replicas diverged: ${how}.`,
      'A test that computes with addresses needs --mode single.',
    );

  const counts = new Map<string, Outcome & { count: number }>();
  for (let run = 0; run < settings.runs; run++) {
    try {
      rig.run();
    } catch (error) {
      throw error instanceof Divergence ? diverged(error.message) : error;
    }
    const state = stateOf(0);
    if (settings.mode === 'drem' && stateOf(1) !== state)
      throw diverged(`the leaders ended with ${state} and the followers with ${stateOf(1)}`);
    if (!holds(test.filter, has)) continue;
    const outcome = counts.get(state) ?? { state, count: 0, satisfies: holds(test.condition, has) };
    outcome.count++;
    counts.set(state, outcome);
  }

  const outcomes = [...counts.values()].sort((left, right) => (left.state < right.state ? -1 : 1));
  const [positive, negative] = [true, false].map((wanted) =>
    outcomes.reduce((sum, { satisfies, count }) => sum + (satisfies === wanted ? count : 0), 0),
  );
  const observation = positive === 0 ? 'Never' : negative === 0 ? 'Always' : 'Sometimes';
  return { name: test.name, outcomes, positive, negative, observation };
}

/** Registers by thread and number, then variables by name. */
function inHerdsOrder(left: Location, right: Location): number {
  if ('register' in left)
    return 'register' in right ? left.thread - right.thread || left.register - right.register : -1;
  if ('register' in right) return 1;
  if (left.variable !== right.variable) return left.variable < right.variable ? -1 : 1;
  return (left.index ?? 0) - (right.index ?? 0);
}
