/** Sums worked out by hand from the paper's formulae, with T = 4 and t = 3. */
import { describe, expect, it } from 'vitest';
import { Signatures, sumOf, tokensFor, Weights } from '../../../../src/tools/checkers/tcsc/signatures.js';
import { cacheHoldings, homeHoldings, type Holdings } from '../../../../src/tools/checkers/tcsc/tokens.js';
import { INVALID, MODIFIED, SHARED } from '../../../../src/memory/mesi.js';

const [T, LINE] = [4, 2];
const weights = new Weights(T);

function node(time: number, before: Holdings, after: Holdings, line = LINE) {
  const signatures = new Signatures(weights);
  signatures.addTokens(time, line, after.nonOwner - before.nonOwner, after.owner - before.owner);
  return signatures;
}

const sharedBy = (sharers: number) => homeHoldings({ sharers, exclusive: false }, T);
const [none, one, all] = [INVALID, SHARED, MODIFIED].map((state) => cacheHoldings(state as 0, T));
const sums = (...nodes: Signatures[]) => [...sumOf(nodes)];

it('Figure 2: a token booked under the wrong line unbalances only the address signature', () => {
  expect(sums(node(3, sharedBy(0), sharedBy(1)), node(3, none, one, 3))).toEqual([
    0n,
    0n,
    3_298_534_883_329n,
    0n,
    0n,
  ]);
});

describe('two caches share a line, and a third writes it', () => {
  const rest = (time = 3) => [
    node(time, one, none),
    node(time, sharedBy(2), homeHoldings({ sharers: 0, exclusive: true }, T)),
    node(time, none, all),
  ];

  it('Table 1: every sum is zero', () => {
    expect(sums(...rest(), node(3, one, none))).toEqual([0n, 0n, 0n, 0n, 0n]);
  });

  it('section 5.1: a sharer that stays leaves a count of 125', () => {
    expect(sums(...rest())[0]).toBe(125n);
  });

  it('section 5.1: one that leaves a step late leaves -500', () => {
    expect(sums(...rest(), node(4, one, none))[0]).toBe(2n ** 64n - 500n);
  });

  it('a lost owner token and a flipped CRC still show at time 19,999', () => {
    const [loser, sender, receiver] = [
      node(19_999, { nonOwner: 0, owner: 1 }, none),
      node(0, none, none),
      node(0, none, none),
    ];
    sender.addData(19_999, 0x8000, -1);
    receiver.addData(19_999, 0, 1);
    const term = (factor: bigint, base: bigint) => BigInt.asUintN(64, factor * base ** 19_999n);
    const expected = [0n, term(-1n, 5n), 0n, term(-2n, 2n ** 40n + 1n), term(-0x8000n, 65_537n)];
    expect(sums(...rest(19_999), node(19_999, one, none), loser, sender, receiver)).toEqual(expected);
    expect(expected.filter((sum) => sum !== 0n)).toHaveLength(3);
  });
});

it('makes T an even number no smaller than the cores, so that its base is odd', () => {
  expect([1, 2, 3, 9, 16].map(tokensFor)).toEqual([2, 2, 4, 16, 16]);
});
