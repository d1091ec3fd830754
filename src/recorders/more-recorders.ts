/** The rows of the catalog for `ecmon` and `offline-smt`. */
import { ECMON } from './ecmon/recorder.js';
import { OFFLINE_SMT } from './offline-smt/offline-smt.js';
import type { RecorderKind } from './recorder.js';

export const MORE_RECORDERS: readonly RecorderKind[] = [ECMON, OFFLINE_SMT];
