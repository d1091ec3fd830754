/** The scenarios that ship with drem. They are ordinary scenario files, in guests/scenarios. */
import { oneOf } from '../common/checks.js';
import { packageFile } from '../common/package-files.js';
import { readScenario } from './scenario-file.js';
import type { Scenario } from './scenario.js';

/** In the order of a tour: whole pointers, parts of pointers, what gets through, and the controls. */
export const SCENARIO_NAMES: readonly string[] = [
  'stack-smash',
  'injected-code',
  'return-to-code',
  'return-chain',
  'heap-function-pointer',
  'use-after-free',
  'format-string',
  'longjmp-buffer',
  'data-pointer',
  'address-leak',
  'race-overflow',
  'threaded-server',
  'brute-force',
  'two-byte-overwrite',
  'one-byte-overwrite',
  'one-byte-data-pointer',
  'one-byte-heap-pointer',
  'write-for-each-replica',
  'flag-overwrite',
  'heap-neighbour',
  'unfenced-dekker',
  'benign-greeting',
  'benign-session',
  'benign-error',
  'benign-race',
  'benign-dekker',
  'benign-server',
];

export function bundledScenario(name: string): Scenario {
  return readScenario(packageFile('guests', 'scenarios', `${oneOf('scenario', name, SCENARIO_NAMES)}.json`));
}

export const bundledScenarios = (): Scenario[] => SCENARIO_NAMES.map(bundledScenario);
