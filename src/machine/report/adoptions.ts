/** What a report says about the times that followers went their leaders' way. */
import { Adoptions, type Rule } from '../../follower/adoptions.js';
import type { Machine } from '../machine.js';
import type { CodePlace, Places } from './places.js';

const NAMED_PLACES = 10;
const NAMED_USES_OF_TRUST = 1000;

/** An instruction, at the leader's address. */
export type CountedPlace = CodePlace & { readonly count: number };

export type AdoptionsReport = Readonly<Record<Rule, number>> & {
  /** The instructions that used the rules most, the busiest first. */
  readonly places: readonly CountedPlace[];
};

/** An instruction at which an alarm was let pass, and the name given to `--trust` that covers it. */
export type TrustedPlace = CountedPlace & { readonly name: string };

export function reportAdoptions(
  { chip, trust }: Machine,
  places: Places,
): { adoptions: AdoptionsReport; trusted: TrustedPlace[] } {
  const { byRule, byPlace, trusted } = chip.counterparts?.adoptions ?? new Adoptions();
  return {
    adoptions: {
      ...byRule,
      places: busiest(byPlace, NAMED_PLACES).map(([pc, count]) => ({ ...places.code('leader', pc), count })),
    },
    trusted: busiest(trusted, NAMED_USES_OF_TRUST).map(([pc, count]) => ({
      name: trust.uses.get(pc) ?? '',
      ...places.code('leader', pc),
      count,
    })),
  };
}

function busiest(counts: ReadonlyMap<number, number>, most: number): [pc: number, count: number][] {
  return [...counts].sort(([pcA, a], [pcB, b]) => b - a || pcA - pcB).slice(0, most);
}
