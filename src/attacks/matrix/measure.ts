/** Runs every attack of the grid against every defence. Each figure is a count of real runs. */
import { basename, resolve } from 'node:path';
import { wholeNumber } from '../../common/checks.js';
import { bundledGuest } from '../../common/package-files.js';
import { Attacker, type AttackOptions, type AttackResult } from '../attack.js';
import type { Plan, Verdict } from '../scenario.js';
import { GRID, planFor, whyImpossible, type Combination } from './grid.js';

const MATRIX_VERSION = 1;
const DEFAULT_SEEDS = 4;
const MAX_SEEDS = 1000;
/** The victim has one thread and little data, and a small machine is quicker to build. */
const SMALL_MACHINE = { pairs: 1, config: { limits: { memoryBytes: 2 ** 22 } } };

/** Against a random layout, the attacker has studied another run. Against the rest, this very one. A monitor works alone. */
export const DEFENCES = {
  none: { title: 'No protection', mode: 'single', diversity: 'page', layoutKnown: true },
  random: { title: 'Random layout', mode: 'single', diversity: 'page', layoutKnown: false },
  page: { title: 'DREM page', mode: 'drem', diversity: 'page', layoutKnown: true },
  fine: { title: 'DREM fine', mode: 'drem', diversity: 'fine', layoutKnown: true },
  block: { title: 'DREM block', mode: 'drem', diversity: 'block', layoutKnown: true },
  taint: { title: 'taint', mode: 'single', diversity: 'page', layoutKnown: true, monitors: ['taint'] },
  memcheck: {
    title: 'memcheck',
    mode: 'single',
    diversity: 'page',
    layoutKnown: true,
    monitors: ['memcheck'],
  },
} as const;
export type Defence = keyof typeof DEFENCES;
export const DEFENCE_NAMES = Object.keys(DEFENCES) as Defence[];

/** How many runs had each verdict. */
export type Tally = Record<Verdict, number>;

export interface Cell extends Combination {
  /** Why there is no such attack. `results` is then null. */
  readonly impossible: string | null;
  readonly results: Readonly<Record<Defence, Tally>> | null;
}

export interface Matrix {
  readonly version: typeof MATRIX_VERSION;
  readonly program: string;
  /** Each attack ran with the seeds from 1 to this: aimed at the leader on odd ones, and the follower on even. */
  readonly seeds: number;
  readonly cells: readonly Cell[];
}

export interface MatrixOptions {
  readonly seeds?: number;
  /** Another build of the victim, such as one with glibc. */
  readonly program?: string;
  readonly sysroot?: string;
  /** Default: the whole grid. */
  readonly combinations?: readonly Combination[];
  readonly onProgress?: (done: number, total: number) => void;
  readonly onRun?: (
    defence: Defence,
    knowledge: AttackOptions,
    result: Pick<AttackResult, 'verdict' | 'report'>,
  ) => void;
}

export async function measureMatrix(options: MatrixOptions = {}): Promise<Matrix> {
  const { sysroot, combinations = GRID, onProgress } = options;
  const seeds = wholeNumber('number of seeds', options.seeds ?? DEFAULT_SEEDS, 1, MAX_SEEDS);
  const program = resolve(options.program ?? bundledGuest('target-range'));
  const attacker = new Attacker();

  async function tally(plan: Plan, defence: Defence): Promise<Tally> {
    const { mode, diversity, layoutKnown, monitors } = { monitors: [], ...DEFENCES[defence] };
    const counts = { succeeded: 0, stopped: 0, crashed: 0, harmless: 0 };
    for (let seed = 1; seed <= seeds; seed++) {
      const knowledge: AttackOptions = {
        aim: seed % 2 ? 'leader' : 'follower',
        knownSeed: layoutKnown ? seed : seed + 1,
      };
      const { verdict, report } = await attacker.run(plan, {
        ...SMALL_MACHINE,
        ...knowledge,
        mode,
        diversity,
        seed,
        sysroot,
        monitors,
      });
      counts[verdict]++;
      options.onRun?.(defence, knowledge, { verdict, report });
    }
    return counts;
  }

  async function measure(plan: Plan): Promise<Cell['results']> {
    const results: Partial<Record<Defence, Tally>> = {};
    for (const defence of DEFENCE_NAMES) results[defence] = await tally(plan, defence);
    return results as Record<Defence, Tally>;
  }

  const cells: Cell[] = [];
  for (const combination of combinations) {
    onProgress?.(cells.length, combinations.length);
    const impossible = whyImpossible(combination);
    cells.push({
      ...combination,
      impossible,
      results: impossible ? null : await measure(planFor(combination, program)),
    });
  }
  return { version: MATRIX_VERSION, program: basename(program), seeds, cells };
}
