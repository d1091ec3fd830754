/** The faults that `--inject` names. */
import type { Tool } from '../../machine/hooks/tool.js';
import { fromSpec, type SpecOf } from '../../machine/hooks/tool-spec.js';
import { MEMORY_FAULTS } from './memory-faults.js';
import { TRANSLATION_FAULTS } from './translation-faults.js';

export const FAULTS = [...MEMORY_FAULTS, ...TRANSLATION_FAULTS] as const;
export type FaultSpec = SpecOf<typeof FAULTS>;

/** The tools for specifications such as `sb-drop:every=10`, or `{ name: 'sb-drop', every: 10 }`. */
export function faults(...specs: readonly (string | FaultSpec)[]): Tool[] {
  return specs.map((spec) => fromSpec('fault', spec, FAULTS));
}
