/** What monitors and checkers report. Repeats are folded into the first, so a bug in a loop is one finding. */
import type { BacktraceFrame } from './report/places.js';

/** Something else that a finding is about: where a block was allocated, or the other access of a race. */
export interface FindingNote {
  readonly message: string;
  readonly backtrace?: readonly BacktraceFrame[];
}

export interface Observation extends FindingNote {
  readonly tool: string;
  readonly kind: string;
  readonly thread?: number;
  readonly core?: number;
  readonly cycle?: number;
  readonly address?: string;
  readonly notes?: readonly FindingNote[];
}

export interface Finding extends Observation {
  /** How often it happened. The other fields describe the first time. */
  readonly count: number;
}

/** Beyond this many, a tool's findings are folded into one. */
const MAX_FINDINGS_PER_TOOL = 100;

export class Findings {
  private readonly byPlace = new Map<string, Observation & { count: number }>();
  private readonly totals = new Map<string, number>();

  constructor(private readonly onFinding?: (finding: Finding) => void) {}

  get all(): Finding[] {
    return [...this.byPlace.values()];
  }

  /** Findings of one tool and kind at one `place` are repeats. `describe` is called only for the first. */
  add(
    tool: string,
    kind: string,
    place: string | number,
    describe: () => Omit<Observation, 'tool' | 'kind'>,
  ): void {
    const key = `${tool} ${kind} ${place}`;
    const total = this.totals.get(tool) ?? 0;
    if (this.byPlace.has(key) || total < MAX_FINDINGS_PER_TOOL) {
      if (this.count(key, () => ({ tool, kind, ...describe() }))) this.totals.set(tool, total + 1);
      return;
    }
    const message = `more than ${MAX_FINDINGS_PER_TOOL} different findings; the rest are only counted`;
    this.count(tool, () => ({ tool, kind: 'too-many', message }));
  }

  /** Returns whether it was new. */
  private count(key: string, describe: () => Observation): boolean {
    const known = this.byPlace.get(key);
    if (known) {
      known.count++;
      return false;
    }
    const finding = { ...describe(), count: 1 };
    this.byPlace.set(key, finding);
    this.onFinding?.(finding);
    return true;
  }
}
