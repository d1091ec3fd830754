/** The checkers of ordering graphs and of address translation, and the faults of the latter. */
import type { Tool } from '../machine/tool.js';
import type { Kind } from '../machine/tool-spec.js';

export const GRAPH_AND_TRANSLATION_CHECKERS: readonly Kind<Tool>[] = [];
export const TRANSLATION_FAULTS: readonly Kind<Tool>[] = [];
