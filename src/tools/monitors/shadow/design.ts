/** The ways of finding shadow values and keeping them in step with data that section 3.2 compares, and their costs. */
import { choice, count } from '../../../machine/hooks/tool-spec.js';

export interface Design {
  readonly title: string;
  /** A two-level table in software, as in Valgrind. Otherwise the address follows from the data's. */
  readonly looksUp: boolean;
  readonly atomicity: 'coupled' | 'locks' | 'serial' | 'none';
}

export const DESIGNS = {
  'sm-coh': { title: 'SM:coh', looksUp: false, atomicity: 'coupled' },
  'sm-fgl': { title: 'SM:fgl', looksUp: false, atomicity: 'locks' },
  'val-fgl': { title: 'VAL:fgl', looksUp: true, atomicity: 'locks' },
  'val-ser': { title: 'VAL:ser', looksUp: true, atomicity: 'serial' },
  uncoupled: { title: 'uncoupled', looksUp: false, atomicity: 'none' },
} as const satisfies Record<string, Design>;
export type DesignName = keyof typeof DESIGNS;

const MAX_CYCLES = 10_000;

/** The options of every monitor on shadow memory. They describe the machine, so one run has one value of each. */
export const SHADOW_OPTIONS = {
  design: choice(
    'how shadow values stay in step with data; uncoupled lets them race',
    ...(Object.keys(DESIGNS) as DesignName[]),
  ),
  work: count("cycles of each monitor's own code for an access", 1, 0, MAX_CYCLES),
  lookup: count('cycles of code to find a shadow value, in the val designs', 4, 0, MAX_CYCLES),
  lock: count('cycles of code to take and release a lock, in the fgl designs', 4, 0, MAX_CYCLES),
};

export interface ShadowOptions {
  readonly design: DesignName;
  readonly work: number;
  readonly lookup: number;
  readonly lock: number;
}

/** What the cycles that monitoring adds are spent on. */
export const COST = { translation: 0, atomicity: 1, tool: 2 } as const;
export type Cost = (typeof COST)[keyof typeof COST];
