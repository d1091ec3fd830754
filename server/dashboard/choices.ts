/** What the sidebar offers to run. It begins as a description of the run that is shown. */
import type { RunPicture } from '../protocol/picture.js';
import type { Choices } from '../protocol/requests.js';
import type { Catalog, ScenarioEntry, WorkloadEntry } from '../protocol/tables.js';

export const DEFAULT_CHOICES: Choices = {
  scenario: 'stack-smash',
  mode: 'drem',
  pairs: 4,
  seed: 1,
  diversity: 'fine',
};

export function entryOf(
  catalog: Catalog | undefined,
  { scenario, workload }: Choices,
): ScenarioEntry | WorkloadEntry | undefined {
  const { scenarios = [], matrixAttacks = [], workloads = [] } = catalog ?? {};
  return (
    [...scenarios, ...matrixAttacks].find(({ name }) => name === scenario) ??
    workloads.find(({ name }) => name === workload)
  );
}

/** For a program that the catalog lacks, they name nothing to run. Undefined while a default is yet to be known. */
export function choicesOf(
  { subject, machine }: RunPicture,
  catalog: Catalog | undefined,
): Choices | undefined {
  const { choices } = subject;
  if (choices?.pairs !== undefined) return { ...DEFAULT_CHOICES, scenario: undefined, ...choices };
  if (!machine) return undefined;
  const { mode, pairs, seed, diversity, memoryModel, tools } = machine;
  const isBundled = subject.kind === 'scenario' && entryOf(catalog, { scenario: subject.name });
  const asked = choices ?? {
    scenario: isBundled ? subject.name : undefined,
    memoryModel,
    monitors: tools.filter((tool) => catalog?.monitors.some(({ name }) => name === tool)).join(),
  };
  return { ...asked, mode, pairs, seed, diversity };
}
