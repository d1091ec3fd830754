/** Running guests under monitors, and reading their findings. */
import type { RunOptions } from '../../../src/index.js';
import type { FindingNote } from '../../../src/machine/findings.js';
import { monitors } from '../../../src/monitors/catalog.js';
import { runGuest } from '../../support/guest.js';

export const monitored = (specs: string[], options: RunOptions) =>
  runGuest({ mode: 'single', ...options, tools: monitors(...specs) });

export const functionsOf = (note: FindingNote | undefined) =>
  (note?.backtrace ?? []).map(({ symbol }) => symbol);
