/**
 * Finds an order of a region's steps that meets its constraints, or shows that there is none. The paper
 * asks an SMT solver. This is a complete backtracking search, from the region's final state backward.
 *
 * The steps that are left decide the value of every location, so a dead end is remembered by them alone.
 * A step is placed without a choice whenever any solution could be rearranged to place it there.
 */
import type { Effect, Guard, Step } from './constraints.js';
import type { Location } from './locations.js';

export type Verdict =
  { readonly kind: 'solved'; readonly order: Step[] } | { readonly kind: 'impossible' | 'timeout' };

/** A location, as the search has wound it back. */
interface Cell {
  value: Value;
  /** The sets of lanes that are between a guarded access and their previous one, by what they forbid. */
  readonly guards: Record<Guard, number>;
  readonly values: Map<bigint, Value>;
  /** For each lane, its latest effect here while the search is being built. */
  readonly latest: (Move | undefined)[];
}

/** One value of a location, and how many effects that are still to be placed involve it. */
interface Value {
  /** Those that leave it behind, and the writes among them. */
  leftBy: number;
  writtenBy: number;
  /** Those that replace it with another. */
  replacedBy: number;
}

interface Move {
  readonly cell: Cell;
  readonly before: Value;
  readonly after: Value;
  readonly isWrite: boolean;
  readonly forbids: Guard;
  /** What its thread's next effect on the cell forbids. */
  lifts: Guard;
  /** Its own thread's share of `after.leftBy` and `after.writtenBy`, when it is next to be placed. */
  readonly ownLeft: number;
  readonly ownWritten: number;
}

interface Node {
  readonly id: number;
  readonly step: Step;
  readonly laneBit: number;
  readonly moves: readonly Move[];
  follows: readonly Node[];
  /** How many of the steps that follow it have yet to be placed. */
  blockers: number;
}

interface Choice {
  readonly placed: number;
  readonly ready: readonly Node[];
  readonly untried: Node[];
}

export class Search {
  /** How often it has had to guess. */
  guesses = 0;
  private readonly cells = new Map<Location, Cell>();
  private readonly nodes: readonly Node[];
  /** The end of the order, last step first. */
  private readonly placed: Node[] = [];
  /** The steps that are not placed and that no other such step follows. */
  private ready: Node[];

  constructor(
    lanes: readonly (readonly Step[])[],
    private readonly finalValue: (location: Location) => bigint,
  ) {
    const nodes = new Map<Step, Node>();
    for (const steps of lanes) {
      const own = new Map<Value, { left: number; written: number }>();
      for (const step of steps) {
        const moves = step.effects.map((effect) => this.moveOf(effect, step.lane, own));
        nodes.set(step, { id: nodes.size, step, laneBit: 1 << step.lane, moves, follows: [], blockers: 0 });
      }
    }
    this.nodes = [...nodes.values()];
    for (const node of this.nodes) {
      node.follows = node.step.follows.map((step) => nodes.get(step) as Node);
      for (const earlier of node.follows) earlier.blockers++;
    }
    this.ready = this.nodes.filter(({ blockers }) => blockers === 0);
  }

  solve(maxGuesses: number): Verdict {
    const choices: Choice[] = [];
    const seen = new Set<string>();
    for (;;) {
      this.placeUnforked();
      if (this.placed.length === this.nodes.length)
        return { kind: 'solved', order: this.placed.map(({ step }) => step).reverse() };
      const { ready } = this;
      const state = String(ready.map(({ id }) => id).sort((a, b) => a - b));
      if (!seen.has(state))
        choices.push({ placed: this.placed.length, ready, untried: ready.filter((node) => fits(node)) });
      seen.add(state);

      while (choices.at(-1)?.untried.length === 0) choices.pop();
      const choice = choices.at(-1);
      if (!choice) return { kind: 'impossible' };
      if (++this.guesses > maxGuesses) return { kind: 'timeout' };
      while (this.placed.length > choice.placed) this.takeBack();
      this.ready = [...choice.ready];
      this.place(this.ready.indexOf(choice.untried.pop() as Node));
    }
  }

  private placeUnforked(): void {
    const { ready, placed } = this;
    for (let before = -1; before < placed.length;) {
      before = placed.length;
      for (let index = 0; index < ready.length;) {
        if (fits(ready[index]) && ready[index].moves.every(needsNoChoice)) this.place(index);
        else index++;
      }
    }
  }

  private place(index: number): void {
    const { ready } = this;
    const node = ready[index];
    ready[index] = ready[ready.length - 1];
    ready.pop();
    this.placed.push(node);
    for (const move of node.moves) {
      count(move, -1);
      move.cell.value = move.before;
      move.cell.guards[move.lifts] &= ~node.laneBit;
      move.cell.guards[move.forbids] |= node.laneBit;
    }
    for (const earlier of node.follows) if (--earlier.blockers === 0) ready.push(earlier);
  }

  private takeBack(): void {
    const node = this.placed.pop() as Node;
    for (const move of node.moves) {
      count(move, 1);
      move.cell.value = move.after;
      move.cell.guards[move.forbids] &= ~node.laneBit;
      move.cell.guards[move.lifts] |= node.laneBit;
    }
    for (const earlier of node.follows) earlier.blockers++;
  }

  /** A lane's effects must come in program order. `own` counts those so far, by the value that they leave. */
  private moveOf(effect: Effect, lane: number, own: Map<Value, { left: number; written: number }>): Move {
    const { isWrite, forbids } = effect;
    const cell = this.cellOf(effect.location);
    const [before, after] = [valueIn(cell.values, effect.before), valueIn(cell.values, effect.after)];
    const { left = 0, written = 0 } = own.get(after) ?? {};
    const [ownLeft, ownWritten] = [left + 1, written + Number(isWrite)];
    own.set(after, { left: ownLeft, written: ownWritten });
    const move: Move = { cell, before, after, isWrite, forbids, lifts: 'nothing', ownLeft, ownWritten };
    const previous = cell.latest[lane];
    if (previous) previous.lifts = forbids;
    count((cell.latest[lane] = move), 1);
    return move;
  }

  private cellOf(location: Location): Cell {
    let cell = this.cells.get(location);
    if (cell) return cell;
    const values = new Map<bigint, Value>();
    const guards = { nothing: 0, writes: 0, accesses: 0 };
    cell = { value: valueIn(values, this.finalValue(location)), guards, values, latest: [] };
    this.cells.set(location, cell);
    return cell;
  }
}

function valueIn(values: Map<bigint, Value>, bits: bigint): Value {
  let value = values.get(bits);
  if (!value) values.set(bits, (value = { leftBy: 0, writtenBy: 0, replacedBy: 0 }));
  return value;
}

function count({ before, after, isWrite }: Move, change: number): void {
  after.leftBy += change;
  if (isWrite) after.writtenBy += change;
  if (before !== after) before.replacedBy += change;
}

/** Whether a step can come directly before those that are placed. */
function fits({ moves, laneBit }: Node): boolean {
  for (const { cell, before, after, isWrite } of moves) {
    const guarding = cell.guards.accesses | (isWrite ? cell.guards.writes : 0);
    if (cell.value !== after || (guarding & ~laneBit) !== 0) return false;
    // The value could never come back, and some other effect still needs it.
    if (before !== after && after.leftBy > 1 && after.replacedBy === 0) return false;
  }
  return true;
}

/** Either the move is in no other thread's way, or no other thread has a move that it could be in the way of. */
function needsNoChoice({ before, after, forbids, ownLeft, ownWritten }: Move): boolean {
  if (before !== after || forbids === 'accesses') return after.leftBy === ownLeft;
  return forbids === 'nothing' || after.writtenBy === ownWritten;
}
