/** The monitors that `--monitor` names. */
import type { Tool } from '../machine/tool.js';
import { fromSpec, type Kind } from '../machine/tool-spec.js';
import { TRAILING_MONITORS } from './resolve/catalog.js';

export const MONITORS: readonly Kind<Tool>[] = [...TRAILING_MONITORS];

/** The tools for specifications such as `memcheck`. */
export function monitors(...specs: readonly string[]): Tool[] {
  return [...new Set(specs)].map((spec) => fromSpec('monitor', spec, MONITORS));
}
