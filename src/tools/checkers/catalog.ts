/** The checkers that `--check` names. */
import type { Tool } from '../../machine/hooks/tool.js';
import { fromSpecs, type SpecOf } from '../../machine/hooks/tool-spec.js';
import { CONSTRAINT_GRAPH } from './constraint-graph/constraint-graph.js';
import { DVAT } from './dvat/dvat.js';
import { DVMC } from './dvmc/dvmc.js';
import { INTENDED_ORDER } from './intended-order/intended-order.js';
import { POST_SILICON } from './post-silicon/post-silicon.js';
import { TCSC } from './tcsc/tcsc.js';

export const CHECKERS = [INTENDED_ORDER, DVMC, TCSC, CONSTRAINT_GRAPH, POST_SILICON, DVAT] as const;
export type CheckerSpec = SpecOf<typeof CHECKERS>;

/** The tools for specifications such as `dvmc`, or `{ name: 'dvmc', stop: false }`. */
export function checkers(...specs: readonly (string | CheckerSpec)[]): Tool[] {
  return fromSpecs('checker', specs, CHECKERS);
}
