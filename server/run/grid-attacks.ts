/** The attacks of the matrix under names of their own, so that a client can run one as a scenario. */
import { GRID, planFor, whyImpossible, type Combination } from '../../src/attacks/matrix/grid.js';
import type { Plan } from '../../src/attacks/scenario.js';
import { bundledGuest } from '../../src/common/package-files.js';

export type GridAttack = Plan & { readonly name: string };

export const POSSIBLE_ATTACKS = GRID.filter((combination) => whyImpossible(combination) === null);

/** Such as "heap.data-pointer.direct.1". */
export const attackName = ({ location, target, technique, widthBytes }: Combination): string =>
  [location, target, technique, widthBytes].join('.');

export const gridAttack = (combination: Combination): GridAttack => ({
  ...planFor(combination, bundledGuest('target-range')),
  name: attackName(combination),
});

export function findGridAttack(name: string): GridAttack | undefined {
  const combination = POSSIBLE_ATTACKS.find((each) => attackName(each) === name);
  return combination && gridAttack(combination);
}
