import { describe, expect, it } from 'vitest';
import { Random } from '../../../../src/common/random.js';
import {
  Unsolved,
  solve,
  type AnalysisOptions,
} from '../../../../src/tools/recorders/offline-smt/analysis.js';
import { constraintsOf, type Step } from '../../../../src/tools/recorders/offline-smt/constraints.js';
import { filterHits } from '../../../../src/tools/recorders/offline-smt/hit-filter.js';
import { cutRegions } from '../../../../src/tools/recorders/offline-smt/regions.js';
import { Search } from '../../../../src/tools/recorders/offline-smt/solver.js';
import type { Landmark } from '../../../../src/tools/recorders/offline-smt/strata-log.js';
import type { Access } from '../../../../src/tools/recorders/offline-smt/trace.js';
import { seeds } from '../../../support/reference.js';
import { check } from './checker.js';

type Model = 'sc' | 'tso';
const LINE_BYTES = 32;
/** One byte each. W shares a line with X. */
const ADDRESSES: Record<string, number> = { X: 0x100, W: 0x108, Y: 0x200, Z: 0x300 };
const names = new WeakMap<Access, string>();

/**
 * A thread's trace. `X1 0>1` stores, `X2 1` loads, `X2 fwd 1` is forwarded and `X3 amo 1>2` is atomic.
 * `fence` drains the buffer. Every access misses unless it says `hit`.
 */
function traceOf(text: string, thread: number): Access[] {
  const trace: Access[] = [];
  let [stores, drained] = [0, 0];
  for (const words of text.split(', ').map((each) => each.split(' '))) {
    if (words[0] === 'fence') {
      drained = stores;
      continue;
    }
    const [before, after = before] = words[words.length - 1].split('>').map(BigInt);
    const kind = words.includes('amo') ? 'atomic' : words.at(-1)?.includes('>') ? 'store' : 'load';
    const address = ADDRESSES[words[0][0]];
    const own = trace.findLast((each) => each.address === address && each.kind !== 'load');
    const source = words.includes('fwd') ? own : undefined;
    if (kind === 'load' && own && !source) drained = Math.max(drained, own.stores);
    if (kind !== 'load') stores++;
    const counts = { operation: trace.length + 1, stores, drained: kind === 'load' ? drained : stores - 1 };
    trace.push({
      thread,
      kind,
      address,
      bytes: 1,
      before,
      after,
      source,
      missed: !words.includes('hit'),
      ...counts,
    });
    names.set(trace[trace.length - 1], words[0]);
    if (kind === 'atomic') drained = stores;
  }
  return trace;
}

class Example {
  readonly traces: Map<number, Access[]>;

  constructor(
    threads: string[],
    private readonly final: Record<string, number>,
  ) {
    this.traces = new Map(threads.map(traceOf).entries());
  }

  /** Each stratum has the same counts for every thread. A last one takes the rest. */
  landmarks(...strata: [retired: number, buffered: number][]): Landmark[] {
    return [
      ...[...strata, [99, 0]].map(([retired, buffered]) => ({
        kind: 'stratum' as const,
        marks: [...this.traces.keys()].map((thread) => ({ thread, core: thread, retired, buffered })),
      })),
      ...Object.entries(ADDRESSES).map(([name, address]) => ({
        kind: 'memory' as const,
        address,
        bytes: Uint8Array.of(this.final[name] ?? 0),
      })),
    ];
  }

  /** A solution must pass the independent checker. */
  verdict(model: Model, options: Partial<AnalysisOptions> = {}, landmarks = this.landmarks()) {
    try {
      const all = { model, lineBytes: LINE_BYTES, filtersHits: true, maxGuesses: 10_000, ...options };
      const { orders } = solve(this.traces, landmarks, all);
      expect(check(this.traces, landmarks, orders, model).objection).toBeUndefined();
      return 'solved';
    } catch (error) {
      if (error instanceof Unsolved) return `${error.verdict} in region ${error.region}`;
      throw error;
    }
  }

  steps(model: Model) {
    const lanes = constraintsOf([...this.traces.values()], model);
    for (const steps of lanes) filterHits(steps, LINE_BYTES);
    return lanes;
  }

  /** Whether the constraints have a solution in which these accesses come in this order. */
  admits(model: Model, order: string[]) {
    const lanes = this.steps(model);
    const pinned = order.map((name) => lanes.flat().find(({ access }) => names.get(access) === name) as Step);
    pinned.slice(1).forEach((step, index) => step.follows.push(pinned[index]));
    const final = new Map(Object.entries(this.final).map(([name, value]) => [ADDRESSES[name], value]));
    return new Search(lanes, ({ address }) => BigInt(final.get(address) ?? 0)).solve(1000).kind === 'solved';
  }
}

function permutations<Item>(items: Item[]): Item[][] {
  if (items.length < 2) return [items];
  return items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

const IMPOSSIBLE = 'impossible in region 1';

describe("the paper's figures", () => {
  it('Figure 1 has exactly three orders', () => {
    const figure = new Example(['X1 0>1, X2 2, X3 2', 'X4 1>2, X5 2>3, X6 3>2'], { X: 2 });
    const orders = permutations([1, 2, 3, 4, 5, 6]).filter((order) =>
      figure.admits(
        'sc',
        order.map((n) => `X${n}`),
      ),
    );
    expect(orders.map(String).sort()).toEqual(['1,4,2,3,5,6', '1,4,2,5,6,3', '1,4,5,6,2,3']);
    expect(figure.verdict('sc')).toBe('solved');
  });

  it.each(['Y', 'W'])('Figure 2(a) needs TSO, with X and %s', (other) => {
    const figure = new Example([`X1 0>1, ${other}2 hit 0`, `${other}3 0>1, X4 hit 0`], { X: 1, [other]: 1 });
    expect([figure.verdict('tso'), figure.verdict('sc')]).toEqual(['solved', IMPOSSIBLE]);
  });

  it.each([
    ['fences', 'X1 0>1, fence, Y2 0', 'Y3 0>1, fence, X4 0', {}],
    ['atomics', 'X1 amo 0>1, Y2 0', 'Y3 amo 0>1, X4 0', {}],
    [
      'atomics that are filtered as local',
      'X1 0>1, Z2 amo 0>1, Y3 0',
      'Y4 0>1, W5 amo 0>1, X6 0',
      { Z: 1, W: 1 },
    ],
  ])('Figure 2(a) has no order with %s', (_, first, second, locals) => {
    expect(new Example([first, second], { X: 1, Y: 1, ...locals }).verdict('tso')).toBe(IMPOSSIBLE);
  });

  const FORWARDING = ['X1 0>1, X2 fwd 1, Y3 0', 'Y4 0>1, Y5 fwd 1, X6 0'];

  it('Figure 2(b) has an order only with its forwarding marks', () => {
    const figure = new Example(FORWARDING, { X: 1, Y: 1 });
    expect(figure.admits('tso', ['Y3', 'X6', 'X1', 'X2', 'Y4', 'Y5'])).toBe(true);
    expect(figure.verdict('tso')).toBe('solved');
    const unmarked = FORWARDING.map((text) => text.replace('fwd ', ''));
    expect(new Example(unmarked, { X: 1, Y: 1 }).verdict('tso')).toBe(IMPOSSIBLE);
  });

  it('a forwarded load directly follows its store', () => {
    const example = new Example(['X1 0>1, X2 fwd 1', 'X3 1'], { X: 1 });
    expect(example.admits('tso', ['X1', 'X2', 'X3'])).toBe(true);
    expect(example.admits('tso', ['X1', 'X3', 'X2'])).toBe(false);
  });

  it('Figure 3(a) moves buffered stores, and loads forwarded from them, to the next region', () => {
    const figure = new Example(FORWARDING, { X: 1, Y: 1 });
    const strata = figure.landmarks([2, 1]).flatMap((each) => (each.kind === 'stratum' ? [each.marks] : []));
    expect(cutRegions(figure.traces, strata).map((region) => region.flat().length)).toEqual([0, 6]);
    expect(figure.verdict('tso', {}, figure.landmarks([2, 1]))).toBe('solved');
    expect(figure.verdict('tso', {}, figure.landmarks([2, 0]))).toMatch(/^impossible/);
  });

  it('a store stays buffered across several strata', () => {
    const figure = new Example(FORWARDING, { X: 1, Y: 1 });
    expect(figure.verdict('tso', {}, figure.landmarks([1, 1], [2, 1], [3, 1]))).toBe('solved');
  });

  it('Figure 4(c) keeps a miss and its last hits, and guards the gaps between them', () => {
    // Every value is the same, so that only the filter's constraints can forbid an order.
    const figure = new Example(
      ['X1 0>0, X2 hit 0, X3 hit 0>0, X4 hit 0>0, X5 hit 0', 'X6 0>0', 'X7 0', 'X9 0'],
      {},
    );
    const kept = figure.steps('sc')[0].filter(({ effects }) => effects.length > 0);
    expect(kept.map(({ access }) => names.get(access))).toEqual(['X1', 'X4', 'X5']);
    const gapsOf = (remote: string) =>
      [0, 1, 2, 3].filter((at) => figure.admits('sc', ['X1', 'X4', 'X5'].toSpliced(at, 0, remote)));
    expect(['X7', 'X9', 'X6'].map((remote) => gapsOf(remote).join())).toEqual(['0,2,3', '0,2,3', '0,3']);
  });
});

describe('a region that is not solved', () => {
  it('is named if a value is impossible', () => {
    const example = new Example(['X1 0>1, X2 1>2, X3 2>3', 'Y4 0, X5 7, Y6 0'], { X: 3 });
    expect(example.verdict('sc', {}, example.landmarks([1, 0], [2, 0]))).toBe('impossible in region 2');
  });

  it('is named even if the filters dropped that value', () => {
    const example = new Example(['X1 0>1, Z2 5', 'X3 1, X4 1'], { X: 1 });
    expect(example.verdict('sc', {}, example.landmarks([1, 0]))).toBe('impossible in region 2');
  });

  it('is a timeout, and not impossible, if the guesses run out', () => {
    const example = new Example(['X1 0>1, X2 1>0', 'X3 0>2, X4 2>0'], {});
    expect([0, 1].map((maxGuesses) => example.verdict('sc', { maxGuesses }))).toEqual([
      'timeout in region 1',
      'solved',
    ]);
  });
});

describe('the search', () => {
  /** Tries every interleaving of the threads' loads and stores in which no access passes its own thread's to that byte. */
  function hasOrder(example: Example, model: Model) {
    const isNext = (access: Access, queues: Access[][], order: Access[]) =>
      (order.findLast(({ address }) => address === access.address)?.after ?? access.before) ===
        access.before &&
      !queues
        .flat()
        .some(
          ({ thread, address, operation }) =>
            thread === access.thread && address === access.address && operation < access.operation,
        );
    const extend = (queues: Access[][], order: Access[]): boolean =>
      queues.every(({ length }) => length === 0)
        ? check(example.traces, example.landmarks(), [order], model).objection === undefined
        : queues.some(
            ([next, ...rest], at) =>
              next && isNext(next, queues, order) && extend(queues.with(at, rest), [...order, next]),
          );
    const byKind = (trace: Access[]) =>
      ['load', 'store'].map((wanted) => trace.filter(({ kind }) => kind === wanted));
    return extend([...example.traces.values()].flatMap(byKind), []);
  }

  it('finds an order exactly when trying all of them does', () => {
    const verdicts = new Set<boolean>();
    for (const seed of seeds(400)) {
      const random = new Random(seed, 'small regions');
      const memory: Record<string, number> = { X: 0, Y: 0 };
      const threads: string[][] = [[], [], []];
      // A real SC run with few values, in which some loads then get the other value.
      for (let step = 0; step < 8; step++) {
        const [name, thread] = ['XY'[random.below(2)], threads[step < 3 ? step : random.below(3)]];
        if (random.below(2)) thread.push(`${name} ${memory[name]}>${(memory[name] = random.below(2))}`);
        else thread.push(`${name} ${memory[name] ^ random.below(2)}`);
      }
      const example = new Example(
        threads.map((accesses) => accesses.join(', ')),
        memory,
      );
      const model = seed % 2 ? 'sc' : 'tso';
      const exists = hasOrder(example, model);
      expect(example.verdict(model), `seed ${seed}`).toBe(exists ? 'solved' : IMPOSSIBLE);
      verdicts.add(exists);
    }
    expect(verdicts.size).toBe(2);
  });
});
