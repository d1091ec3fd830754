/** The checkers that `--check` names, and the faults that `--inject` does. */
import type { Tool } from '../../machine/hooks/tool.js';
import { fromSpec, fromSpecs, type Kind } from '../../machine/hooks/tool-spec.js';
import { CONSTRAINT_GRAPH } from './constraint-graph/constraint-graph.js';
import { DVAT } from './dvat/dvat.js';
import { DVMC } from './dvmc/dvmc.js';
import { MEMORY_FAULTS } from '../faults/memory-faults.js';
import { INTENDED_ORDER } from './intended-order/intended-order.js';
import { POST_SILICON } from './post-silicon/post-silicon.js';
import { TCSC } from './tcsc/tcsc.js';
import { TRANSLATION_FAULTS } from '../faults/translation-faults.js';

export const CHECKERS: readonly Kind<Tool>[] = [
  INTENDED_ORDER,
  DVMC,
  TCSC,
  CONSTRAINT_GRAPH,
  POST_SILICON,
  DVAT,
];
export const FAULTS: readonly Kind<Tool>[] = [...MEMORY_FAULTS, ...TRANSLATION_FAULTS];

/** The tools for specifications such as `dvmc`. */
export function checkers(...specs: readonly string[]): Tool[] {
  return fromSpecs('checker', specs, CHECKERS);
}

/** The tools for specifications such as `sb-drop`. */
export function faults(...specs: readonly string[]): Tool[] {
  return specs.map((spec) => fromSpec('fault', spec, FAULTS));
}
