/** Traces of commit and retire signals, derived from sections 3 to 5 of the paper. Memory starts at zero. */
import { describe, expect, it } from 'vitest';
import { GoldenMemory } from '../../../../src/tools/checkers/intended-order/golden-memory.js';
import { MemoryModel } from '../../../../src/tools/checkers/intended-order/memory-model.js';

const [C0, C1] = [0, 1];
const [X, Y] = [0x1000, 0x1040];

function trace(isSequential = false) {
  const memory = new GoldenMemory();
  for (const frame of [0x1000, 0x5000]) memory.map(frame, new Uint8Array(4096));
  const model = new MemoryModel(memory, 2, isSequential);
  const at = (address: number, low = 0, sizeBytes = 4, lastByte = address + sizeBytes - 1) => {
    return { firstByte: address, lastByte, sizeBytes, address, pc: 0, low, high: 0 };
  };
  return {
    model,
    at,
    retireStore: (core: number, address: number, value: number) =>
      model.storeRetired(core, at(address, value)),
    commitStore: (core: number, address: number) => model.storeCommitted(core, at(address)),
    commitLoad: (core: number, address: number) => model.loadCommitted(core, at(address)),
    retireLoad: (core: number, address: number) => model.loadRetired(core, at(address)).low,
    load(core: number, ...access: Parameters<typeof at>) {
      model.loadCommitted(core, at(...access));
      return model.loadRetired(core, at(...access)).low;
    },
  };
}

describe("the paper's cases", () => {
  it('expects a store that has committed, though TSO would allow the old value', () => {
    const { retireStore, commitStore, load } = trace();
    retireStore(C0, X, 1);
    commitStore(C0, X);
    expect(load(C1, X)).toBe(1);
  });

  it('shows a retired store to its own core alone', () => {
    const { retireStore, load } = trace();
    retireStore(C0, X, 1);
    expect([load(C0, X), load(C1, X)]).toEqual([1, 0]);
  });

  it.each([
    [C0, 1],
    [C1, 0],
  ])("patches a snapshot with its own core's commits only: core %i's gives %i", (writer, expected) => {
    const { retireStore, commitStore, commitLoad, retireLoad } = trace();
    retireStore(writer, X, 1);
    commitLoad(C0, X);
    commitStore(writer, X);
    expect(retireLoad(C0, X)).toBe(expected);
  });

  it('commits the oldest store, whichever the hardware names', () => {
    const { retireStore, commitStore, load } = trace();
    retireStore(C0, X, 1);
    retireStore(C0, Y, 1);
    commitStore(C0, Y);
    expect([load(C1, Y), load(C1, X)]).toEqual([0, 1]);
  });

  it('discards the snapshot of an abandoned load', () => {
    const { model, retireStore, commitStore, commitLoad, retireLoad } = trace();
    retireStore(C1, Y, 7);
    commitStore(C1, Y);
    commitLoad(C0, X);
    commitLoad(C0, Y);
    model.loadAbandoned(C0);
    expect(retireLoad(C0, Y)).toBe(7);
  });
});

describe('our rules', () => {
  it('merges bytewise, the youngest store last, and across two frames', () => {
    const { model, at, load } = trace();
    model.storeRetired(C0, at(0x1ffe, 0x44332211, 4, 0x5001));
    model.storeCommitted(C0, at(0));
    model.storeRetired(C0, at(0x5000, 0x6655, 2));
    model.storeRetired(C0, at(0x5001, 0x77, 1));
    expect(load(C0, 0x1ffe, 0, 4, 0x5001)).toBe(0x77552211);
    expect(load(C1, 0x1fff, 0, 4, 0x5002)).toBe(0x00443322);
  });

  it('rejects a commit with no store, and a load with no snapshot', () => {
    const { commitStore, retireLoad } = trace();
    expect(() => commitStore(C0, X)).toThrow('committed before it had retired');
    expect(() => retireLoad(C0, X)).toThrow('had not committed');
  });

  it('rejects a load under SC, or an AMO, that passes a store', () => {
    const [sc, tso] = [trace(true), trace()];
    for (const { retireStore } of [sc, tso]) retireStore(C0, X, 1);
    expect(() => sc.commitLoad(C0, Y)).toThrow('before a later load');
    tso.commitLoad(C0, Y);
    expect(() => tso.model.updateRetired(C0, tso.at(Y))).toThrow('before an AMO');
  });

  it("allows an sc after another core's store beside its bytes, and not into them", () => {
    const { model, at, retireStore, commitStore } = trace();
    model.reserve(C0, at(X));
    retireStore(C1, X + 4, 1);
    commitStore(C1, X + 4);
    model.storeConditional(C0, at(X, 2));
    retireStore(C1, X + 3, 1);
    commitStore(C1, X + 3);
    expect(() => model.storeConditional(C0, at(X, 2))).toThrow('an sc succeeded');
  });
});
