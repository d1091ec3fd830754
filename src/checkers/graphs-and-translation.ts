/** The checkers of ordering graphs and of address translation, and the faults of the latter. */
import type { Tool } from '../machine/tool.js';
import type { Kind } from '../machine/tool-spec.js';
import { CONSTRAINT_GRAPH } from './constraint-graph/constraint-graph.js';
import { DVAT } from './dvat/dvat.js';
import { POST_SILICON } from './post-silicon/post-silicon.js';

export { TRANSLATION_FAULTS } from './translation/translation-faults.js';

export const GRAPH_AND_TRANSLATION_CHECKERS: readonly Kind<Tool>[] = [CONSTRAINT_GRAPH, POST_SILICON, DVAT];
