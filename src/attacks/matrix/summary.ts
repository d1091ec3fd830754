/** The matrix in words and totals, shared by the table and the page. */
import { VERDICTS, type Verdict } from '../scenario.js';
import type { Cell, Defence, Matrix, Tally } from './measure.js';

export const MEANINGS: Record<Verdict, string> = {
  succeeded: 'the victim reached its marker',
  stopped: 'the replicas diverged, or the monitor reported it, first',
  crashed: 'the victim crashed or hung, with no alarm',
  harmless: 'the victim exited, with no alarm',
};

export const UNEQUAL_ATTACKERS =
  'The random layout faces a weaker attacker than the other defences do, so its count does not compare with theirs. ' +
  'Once its layout is known, it is the same as no protection.';

/** The worst for the defender that happened at all. */
export const worstOf = (tally: Tally): Verdict =>
  (['succeeded', 'harmless', 'crashed'] as const).find((verdict) => tally[verdict] > 0) ?? 'stopped';

/** "stopped" if every run was, or else such as "1 succeeded, 3 crashed". */
export function describeTally(tally: Tally): string {
  const seen = VERDICTS.filter((verdict) => tally[verdict] > 0);
  return seen.length === 1 ? seen[0] : seen.map((verdict) => `${tally[verdict]} ${verdict}`).join(', ');
}

export const possibleCells = ({ cells }: Matrix): Cell[] => cells.filter(({ results }) => results);

/** How many attacks succeeded against a defence on at least one seed. */
export const breaches = ({ cells }: Matrix, defence: Defence): number =>
  cells.filter(({ results }) => results && results[defence].succeeded > 0).length;

/** "return-address" becomes "return address". */
export const spaced = (name: string): string => name.replace('through-', 'through a ').replace('-', ' ');
