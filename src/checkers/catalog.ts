/** The checkers that `--check` names, and the faults that `--inject` does. */
import { DremError } from '../common/errors.js';
import type { Tool } from '../machine/tool.js';
import { fromSpec, type Kind } from '../machine/tool-spec.js';
import { CONSTRAINT_GRAPH } from './constraint-graph/constraint-graph.js';
import { DVAT } from './dvat/dvat.js';
import { DVMC } from './dvmc/dvmc.js';
import { MEMORY_FAULTS } from './injector/memory-faults.js';
import { INTENDED_ORDER } from './intended-order/intended-order.js';
import { POST_SILICON } from './post-silicon/post-silicon.js';
import { TCSC } from './tcsc/tcsc.js';
import { TRANSLATION_FAULTS } from './translation/translation-faults.js';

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
  const tools = [...new Set(specs)].map((spec) => fromSpec('checker', spec, CHECKERS));
  // The report keeps findings and statistics by name, so one of the two would hide the other.
  const twice = tools.find((tool) => tools.some((other) => other !== tool && other.name === tool.name));
  if (twice) throw new DremError(`${twice.name} is given twice.`, 'Make a run for each set of its options.');
  return tools;
}

/** The tools for specifications such as `sb-drop`. */
export function faults(...specs: readonly string[]): Tool[] {
  return specs.map((spec) => fromSpec('fault', spec, FAULTS));
}
