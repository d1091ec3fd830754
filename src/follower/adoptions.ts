/** The count of the times that a follower took its leader's decision, by rule and by the leader's instruction. */

export type Rule = 'arithmetic' | 'mixing' | 'comparisons' | 'addresses' | 'arguments';

/** A guest that writes code could otherwise make places without end. */
const MAX_PLACES = 2 ** 16;

export class Adoptions {
  readonly byRule: Record<Rule, number> = {
    arithmetic: 0,
    mixing: 0,
    comparisons: 0,
    addresses: 0,
    arguments: 0,
  };
  readonly byPlace = new Map<number, number>();
  /** The alarms that the user's trust let pass. */
  readonly trusted = new Map<number, number>();

  count(rule: Rule, leaderPc: number): void {
    this.byRule[rule]++;
    countAt(this.byPlace, leaderPc);
  }

  countTrusted(leaderPc: number): void {
    countAt(this.trusted, leaderPc);
  }
}

function countAt(places: Map<number, number>, pc: number): void {
  const count = places.get(pc);
  if (count !== undefined || places.size < MAX_PLACES) places.set(pc, (count ?? 0) + 1);
}
