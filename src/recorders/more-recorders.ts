/** The rows of the catalog for `ecmon` and `offline-smt`. */
import type { RecorderKind } from './recorder.js';

export const MORE_RECORDERS: readonly RecorderKind[] = [];
