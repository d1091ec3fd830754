/** DVMC's three checkers on traces built from the paper's tables and rules. */
import { describe, expect, it } from 'vitest';
import {
  LOAD_LOAD,
  MODEL_MASKS,
  STORE_LOAD,
  STORE_STORE,
} from '../../../../src/tools/checkers/common/ordering.js';
import { AllowableReordering } from '../../../../src/tools/checkers/dvmc/allowable-reordering.js';
import { wrapped, type Inform } from '../../../../src/tools/checkers/dvmc/informs.js';
import { MemoryEpochTable } from '../../../../src/tools/checkers/dvmc/memory-epoch-table.js';
import { VerificationCache } from '../../../../src/tools/checkers/dvmc/verification-cache.js';
import { crc16 } from '../../../../src/tools/checkers/hardware/crc16.js';

describe('allowable reordering', () => {
  it.each([
    ['tso', 'load', undefined],
    ['sc', 'load', { type: 'load', number: 2 }],
    ['tso', 'store', { type: 'store', number: 2 }],
    ['sc', 'store', { type: 'store', number: 2 }],
  ] as const)('Table 2, %s: %s 2 performs before store 1', (model, type, overtaker) => {
    const checker = new AllowableReordering(MODEL_MASKS[model]);
    expect(checker.perform(type, 2)).toBeUndefined();
    expect(checker.perform('store', 1)).toEqual(overtaker);
  });

  it.each([
    [STORE_LOAD, { type: 'fence', number: 2 }],
    [LOAD_LOAD, undefined],
  ])('Table 4, RMO: a store performs after a later fence of mask %i and a load', (mask, overtaker) => {
    const checker = new AllowableReordering(MODEL_MASKS.rmo);
    expect([checker.performFence(mask, 2), checker.perform('load', 3)]).toEqual([undefined, undefined]);
    expect(checker.perform('store', 1)).toEqual(overtaker);
  });

  it('rejects a load that performs before an earlier fence', () => {
    const checker = new AllowableReordering(MODEL_MASKS.rmo);
    checker.perform('load', 3);
    expect(checker.performFence(STORE_STORE, 1)).toBeUndefined();
    expect(checker.performFence(STORE_LOAD, 2)).toEqual({ type: 'load', number: 3 });
  });
});

describe('uniprocessor ordering', () => {
  const x = (instruction: number, low: number) => {
    return {
      firstByte: 0x1000,
      lastByte: 0x1003,
      sizeBytes: 4,
      address: 0,
      pc: 0,
      instruction,
      low,
      high: 0,
    };
  };
  function twoStores() {
    const cache = new VerificationCache(4);
    [1, 2].forEach((n) => cache.retire(x(n, n)));
    const inL1 = (value: number) =>
      cache.observe(x(0, 0), 0x1000 / 16, Uint8Array.of(value, ...new Array(15).fill(0)));
    return { cache, inL1 };
  }

  it('section A.1.1: replays a load from the younger of two stores', () => {
    const { cache } = twoStores();
    expect(cache.replay(x(3, 2))).toBeUndefined();
    expect(cache.replay(x(4, 1))).toBe('a load returned 0x1, and its replay 0x2');
  });

  it('checks what each store leaves in the L1, and then replays from there', () => {
    const { cache, inL1 } = twoStores();
    inL1(9);
    expect(cache.commit(x(1, 1))).toBe('a store retired with 0x1, and wrote 0x9');
    inL1(2);
    expect(cache.commit(x(2, 2))).toBeUndefined();
    inL1(5);
    expect(cache.replay(x(3, 2))).toBe('a load returned 0x2, and its replay 0x5');
  });

  it('rejects stores to one location out of order', () => {
    const { cache, inL1 } = twoStores();
    inL1(2);
    expect(cache.commit(x(2, 2))).toContain('before an older one');
  });
});

describe.each([0, 65_530])('the epochs of section 4.3, from logical time %i', (origin) => {
  const [LINE, FIRST, SECOND, THIRD] = [7, 0xaaaa, 0xbbbb, 0xcccc];
  const epoch = (core: number, start: number, end: number, startCrc: number, endCrc?: number): Inform => {
    const times = { start: wrapped(origin + start), end: wrapped(origin + end) };
    return {
      part: 'whole',
      core,
      line: LINE,
      isWritable: endCrc !== undefined,
      ...times,
      startCrc,
      endCrc: endCrc ?? 0,
    };
  };
  const [writer, reader, other, last] = [
    epoch(0, 1, 5, FIRST, SECOND),
    epoch(1, 5, 9, SECOND),
    epoch(2, 6, 8, SECOND),
    epoch(3, 9, 12, SECOND, THIRD),
  ];

  function alarms(informs: Inform[], memoryCrc = THIRD) {
    const kinds: string[] = [];
    const table = new MemoryEpochTable((kind) => kinds.push(kind));
    table.requested(LINE, 0, origin + 1, () => FIRST);
    informs.forEach((inform) => table.receive(inform));
    table.released(LINE, memoryCrc);
    table.drain();
    expect(table.size).toBe(0);
    return kinds;
  }

  it('pass, in whatever order they arrive', () => {
    expect(alarms([writer, other, reader, last])).toEqual([]);
    expect(alarms([last, other, reader, writer])).toEqual([]);
  });

  it('alarm if the first reader stays until 10', () => {
    expect(alarms([writer, epoch(1, 5, 10, SECOND), other, last])).toEqual(['epoch-overlap']);
  });

  it('alarm if it starts with other data', () => {
    expect(alarms([writer, epoch(1, 5, 9, FIRST), other, last])).toEqual(['epoch-data']);
  });

  it('alarm if it is still open when the next writer starts', () => {
    const open: Inform = { ...reader, part: 'open' };
    expect(alarms([writer, open, { ...reader, part: 'close', start: reader.end }, last])).toEqual([]);
    expect(alarms([writer, open, last])).toEqual(['epoch-overlap']);
  });

  it("alarm if memory does not end with the last writer's data", () => {
    expect(alarms([writer, reader, other, last], SECOND)).toEqual(['lost-write-back']);
  });
});

it("gives CRC-16/CCITT-FALSE's check value", () => {
  expect(crc16(Buffer.from('123456789'))).toBe(0x29b1);
});
