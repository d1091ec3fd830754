/** Guesses what a mistyped name was meant to be. */
import { distance } from 'fastest-levenshtein';

export function closest(typed: string, names: readonly string[]): string | undefined {
  const wanted = typed.toLowerCase().slice(0, 100);
  const scored = names.map((name) => {
    const candidate = name.toLowerCase();
    return { name, edits: candidate.startsWith(wanted) ? 1 : distance(wanted, candidate) };
  });
  const [best] = scored.sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.max(2, wanted.length / 3) ? best.name : undefined;
}
