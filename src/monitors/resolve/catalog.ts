/** The monitors that trail the program. */
import type { Tool } from '../../machine/tool.js';
import type { Kind } from '../../machine/tool-spec.js';

export const TRAILING_MONITORS: readonly Kind<Tool>[] = [];
