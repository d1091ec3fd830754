/** Guesses what a mistyped name was meant to be. */
import { distance } from 'fastest-levenshtein';

const MAX_CHARACTERS = 100;

function editsBetween(typed: string, name: string): number {
  const [wanted, candidate] = [typed.toLowerCase().slice(0, MAX_CHARACTERS), name.toLowerCase()];
  return candidate.startsWith(wanted) ? 1 : distance(wanted, candidate);
}

/** However far it is. There must be some names. */
export function nearest(typed: string, names: readonly string[]): string {
  return names.reduce((best, name) => (editsBetween(typed, name) < editsBetween(typed, best) ? name : best));
}

/** The nearest, if it is near enough to be a slip. */
export function closest(typed: string, names: readonly string[]): string | undefined {
  if (names.length === 0) return undefined;
  const best = nearest(typed, names);
  return editsBetween(typed, best) <= Math.max(2, Math.min(typed.length, MAX_CHARACTERS) / 3)
    ? best
    : undefined;
}
