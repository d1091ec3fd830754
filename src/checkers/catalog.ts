/** The checkers that `--check` names, and the faults that `--inject` does. */
import type { Tool } from '../machine/tool.js';
import { fromSpec, type Kind } from '../machine/tool-spec.js';
import { DVMC } from './dvmc/dvmc.js';
import { GRAPH_AND_TRANSLATION_CHECKERS, TRANSLATION_FAULTS } from './graphs-and-translation.js';
import { MEMORY_FAULTS } from './injector/memory-faults.js';
import { INTENDED_ORDER } from './intended-order/intended-order.js';
import { TCSC } from './tcsc/tcsc.js';

export const CHECKERS: readonly Kind<Tool>[] = [
  INTENDED_ORDER,
  DVMC,
  TCSC,
  ...GRAPH_AND_TRANSLATION_CHECKERS,
];
export const FAULTS: readonly Kind<Tool>[] = [...MEMORY_FAULTS, ...TRANSLATION_FAULTS];

/** The tools for specifications such as `dvmc`. */
export function checkers(...specs: readonly string[]): Tool[] {
  return [...new Set(specs)].map((spec) => fromSpec('checker', spec, CHECKERS));
}

/** The tools for specifications such as `sb-drop`. */
export function faults(...specs: readonly string[]): Tool[] {
  return specs.map((spec) => fromSpec('fault', spec, FAULTS));
}
