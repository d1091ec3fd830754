/** The worked examples of Mammo et al., as logs. The analysis is given nothing else. */
import { describe, expect, it } from 'vitest';
import { LOAD, STORE, type Model } from '../../../../src/tools/checkers/common/ordering.js';
import { AccessLog, FORWARDED_LOAD } from '../../../../src/tools/checkers/post-silicon/access-log.js';
import { Analysis } from '../../../../src/tools/checkers/post-silicon/analysis.js';

const [A, B] = [0xa, 0xb];
type Entry = [type: number, line: number, storeCount: number, order?: number];

/** A fence with this mask lies between each two accesses. */
function check(model: Model, mask: number, ...cores: Entry[][]) {
  const logs = cores.map((entries) =>
    AccessLog.of(
      entries.flatMap(([type, line, count, order], index) => [
        order ?? index,
        type,
        line,
        count,
        order ?? index,
        mask,
        0,
        line,
        0,
      ]),
    ),
  );
  return new Analysis(model).check(logs).map(({ kind, accesses }) => ({
    kind,
    accesses: accesses.map(
      ({ access }) =>
        `C${access.core} ${['', 'LD', 'ST', 'AMO'][access.type]} ${access.address === A ? 'A' : 'B'}`,
    ),
  }));
}

describe('Figures 3, 5 and 9', () => {
  const others: Entry[][] = [
    [[STORE, A, 2]],
    [
      [LOAD, A, 2],
      [STORE, B, 1],
    ],
  ];

  it('have no cycle when the last load sees the second store', () => {
    expect(
      check(
        'rmo',
        0xf,
        [
          [STORE, A, 1],
          [LOAD, B, 1],
          [LOAD, A, 2],
        ],
        ...others,
      ),
    ).toEqual([]);
  });

  it('have one when it is forwarded early', () => {
    const first: Entry[] = [
      [STORE, A, 1],
      [LOAD, B, 1],
      [FORWARDED_LOAD, A, 1],
    ];
    expect(check('rmo', 0xf, first, ...others)).toEqual([
      { kind: 'cycle', accesses: ['C0 LD B', 'C0 LD A', 'C1 ST A', 'C2 LD A', 'C2 ST B'] },
    ]);
    expect(check('rmo', 0, first, ...others)).toEqual([]);
  });
});

it('Figure 8: two stores with one count break the order of stores, and no graph is built', () => {
  expect(
    check(
      'sc',
      0,
      [
        [STORE, A, 1],
        [STORE, A, 2],
      ],
      [[STORE, A, 2]],
    ),
  ).toEqual([{ kind: 'store-order', accesses: ['C0 ST A', 'C1 ST A'] }]);
});

it('a count that no store made is a violation', () => {
  expect(check('rmo', 0, [[STORE, A, 1]], [[LOAD, A, 2]])).toEqual([
    { kind: 'store-order', accesses: ['C1 LD A'] },
  ]);
});

describe('store buffering, with a load of its own store in each thread', () => {
  const cores = (own: number): Entry[][] => [
    [
      [STORE, A, 1],
      [own, A, 1],
      [LOAD, B, 0],
    ],
    [
      [STORE, B, 1],
      [own, B, 1],
      [LOAD, A, 0],
    ],
  ];

  it('obeys TSO only if those loads were forwarded', () => {
    expect([
      check('tso', 0, ...cores(FORWARDED_LOAD)).length,
      check('tso', 0, ...cores(LOAD)).length,
    ]).toEqual([0, 1]);
  });

  it('keeps a full fence under TSO, though the masks around it order less', () => {
    expect(check('tso', 0xf, ...cores(FORWARDED_LOAD))).toHaveLength(1);
  });
});

it('a load that passes its own buffered store to other bytes of the line obeys SC', () => {
  expect(
    check('sc', 0, [
      [LOAD, A, 0, 2],
      [STORE, A, 1, 1],
    ]),
  ).toEqual([]);
});

it('the two entries of an AMO are one vertex, which no store may split', () => {
  expect(
    check(
      'rmo',
      0,
      [
        [LOAD, A, 0, 1],
        [STORE, A, 1, 1],
      ],
      [[STORE, A, 2]],
    ),
  ).toEqual([]);
  expect(
    check(
      'rmo',
      0,
      [
        [LOAD, A, 0, 1],
        [STORE, A, 2, 1],
      ],
      [[STORE, A, 1]],
    ),
  ).toEqual([{ kind: 'cycle', accesses: ['C0 AMO A', 'C1 ST A'] }]);
});

it('a log in reverse order is sorted all the same', () => {
  const stores = Array.from({ length: 1000 }, (_, index): Entry => [STORE, A, 1000 - index, 1000 - index]);
  expect(check('sc', 0, stores)).toEqual([]);
});
