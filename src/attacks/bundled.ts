/** The scenarios that ship with drem. They are ordinary scenario files, in guests/scenarios. */
import { packageFile } from '../common/package-files.js';
import { oneOf } from '../machine/options.js';
import { readScenario } from './scenario-file.js';
import type { Scenario } from './scenario.js';

/** In the order of a tour: whole pointers, parts of pointers, what gets through, and the controls. */
export const SCENARIO_NAMES: readonly string[] = ['stack-smash', 'benign-greeting'];

export function bundledScenario(name: string): Scenario {
  return readScenario(packageFile('guests', 'scenarios', `${oneOf('scenario', name, SCENARIO_NAMES)}.json`));
}

export const bundledScenarios = (): Scenario[] => SCENARIO_NAMES.map(bundledScenario);
