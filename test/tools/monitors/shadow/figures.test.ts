/** The paper's figures, with two cores stepped by hand. A stores to a word, and B loads it. */
import { describe, expect, it } from 'vitest';
import { assemble } from '../../../../src/isa/assembler.js';
import { resolveConfig } from '../../../../src/chip/config.js';
import { TURN } from '../../../../src/chip/core.js';
import { INTERPRETER } from '../../../../src/engine/interpreter.js';
import { Machine } from '../../../../src/machine/machine.js';
import { resolveOptions } from '../../../../src/machine/options.js';
import type { DesignName } from '../../../../src/tools/monitors/shadow/design.js';
import {
  FIRST_SHADOW_LINE,
  ShadowLayout,
  compactOffset,
  shadowFrame,
  type Plane,
} from '../../../../src/tools/monitors/shadow/layout.js';
import { baseOf } from '../../../../src/os/loader/layout.js';
import { TEXT_ADDRESS, elfFromImage } from '../../../support/elf.js';
import { collect } from '../../../support/run-assembly.js';
import { Tagger, storeName } from './tagger.js';

const FULL: Plane = { compact: false, onLoad: 'read', onStore: 'write' };
const [A, B] = [0, 1];
const [FIRST, SECOND] = [storeName(A, 1), storeName(A, 2)];

describe('addressing', () => {
  it('Figures 1 and 2: shadows follow their frame, and the compact form interleaves four pages', () => {
    expect([shadowFrame(8, 1), shadowFrame(8, 2)]).toEqual([9, 10]);
    expect(compactOffset(2, 3 * 4)).toBe(14);

    const layout = new ShadowLayout([FULL, FULL, { ...FULL, compact: true }], resolveConfig(), 0);
    const lineOf = (page: number, plane: number) => layout.lineOf(4096 * page + 70, plane);
    expect(lineOf(5, 1) - lineOf(5, 0)).toBe(4096 / 32);
    expect(lineOf(5, 0) % 128).toBe(2);
    expect(new Set([4, 5, 6, 7].map((page) => lineOf(page, 2))).size).toBe(1);
    expect(new Set([3, 4, 8].flatMap((page) => [0, 1, 2].map((plane) => lineOf(page, plane)))).size).toBe(9);
  });

  it('Figures 3 and 4: the mask names the planes that a block writes', () => {
    const planes: Plane[] = [FULL, { compact: false, onLoad: 'write', onStore: 'none' }];
    const layout = new ShadowLayout(planes, resolveConfig(), 0);
    const mask = (loads: boolean, stores: boolean) =>
      layout.planesFor(loads, stores).map((each) => +each.isWrite);
    expect([mask(true, false), mask(false, true), mask(true, true)]).toEqual([[0, 1], [1], [1, 1]]);
  });

  it('staggers planes that would overfill a set, and refuses a cache that still cannot hold them', () => {
    const layoutOf = (planes: number, l1d = {}) =>
      new ShadowLayout(Array(planes).fill(FULL), resolveConfig({ l1d }), 0);
    expect(layoutOf(3).staggerLines).toBe(0);
    const sets = [0, 1, 2, 3].map((plane) => layoutOf(4).lineOf(0, plane) % 128);
    expect(new Set([0, ...sets]).size).toBe(5);
    expect(() => layoutOf(2, { sizeBytes: 128 })).toThrow('need 6 ways of this L1 data cache, which has 4');
  });
});

async function twoCores(design: DesignName, plane = FULL) {
  const image = assemble(
    `_start: sd s1, 0(s0); sd s2, 0(s0); 1: j 1b
     reader: ld a0, 0(s0); ld a0, 0(s0); 1: j 1b
     .data
     word: .dword 0`,
    TEXT_ADDRESS,
  );
  const [tagger, { probe, events }] = [new Tagger(design, plane), collect('busRequest', 'snoop')];
  const config = { quantumCycles: 1, limits: { memoryBytes: 2 ** 22 } };
  const options = {
    program: elfFromImage(image),
    mode: 'single',
    pairs: 2,
    diversity: 'page',
    config,
  } as const;
  const machine = new Machine(resolveOptions({ ...options, tools: [tagger], probes: [probe] }));
  await machine.start();
  const { cores, cpus } = machine.chip;
  const at = (label: string) =>
    baseOf(machine.settings.layout.regions.image.leader) + image.labels.get(label)!;
  cores.forEach(({ hart }, index) => {
    hart.pc = at(index === A ? '_start' : 'reader');
    [
      [8, at('word')],
      [9, 1],
      [18, 2],
    ].forEach(([register, value]) => hart.setNumber(register, value));
  });

  /** The shortest turn: a real access that misses, or the shadow accesses that follow one. */
  function step(index: number) {
    const core = cores[index];
    core.fetchLine(core.replica.code.fetch(core.hart.pc)!.line);
    cpus[index].beginTurn(core, Infinity);
    core.turn[TURN.horizon] = core.turn[TURN.deadline] = core.clock.now;
    events.busRequest.length = events.snoop.length = 0;
    const before = core.retired[0];
    INTERPRETER.run(core);
    const kindOf = ({ line }: { line: number }) => (line / 32 >= FIRST_SHADOW_LINE ? 'shadow' : 'data');
    return {
      retired: core.retired[0] > before,
      requests: events.busRequest.map(kindOf),
      invalidated: events.snoop.filter(({ to }) => to === 'I').map(kindOf),
    };
  }
  const block = (index: number) => [step(index), step(index)];
  const seen = () => [Number(cores[B].hart.x[10]), tagger.loads[B].at(-1)![0]];
  return { step, block, seen };
}

describe('coupled coherence', () => {
  it("Figure 5: uncoupled, a load takes one store's data and the next one's metadata", async () => {
    const { step, block, seen } = await twoCores('uncoupled');
    block(A);
    step(B);
    block(A);
    step(B);
    expect(seen()).toEqual([1, SECOND]);
  });

  it("Figure 6: both lines move with the real access, and a load waits for the store's block to end", async () => {
    const { step, block, seen } = await twoCores('sm-coh');
    block(A);
    block(B);
    expect(step(A)).toEqual({ retired: true, requests: ['data', 'shadow'], invalidated: ['data', 'shadow'] });
    expect(step(B)).toEqual({ retired: false, requests: [], invalidated: [] });
    expect(step(A).requests).toEqual([]);
    expect(block(B).map(({ requests }) => requests)).toEqual([['data', 'shadow'], []]);
    expect(seen()).toEqual([2, SECOND]);
  });

  it.each([
    ['7(a): a load that only reads its shadow', FULL],
    ['7(b): a load that writes its shadow', { ...FULL, onLoad: 'write' } as const],
  ])('Figure %s keeps the old metadata from a later store', async (_, plane) => {
    const { step, block, seen } = await twoCores('sm-coh', plane);
    block(A);
    step(B);
    expect([step(A).retired, step(A).retired]).toEqual([false, false]);
    expect(step(B).requests).toEqual([]);
    expect(seen()).toEqual([1, FIRST]);
    expect(step(A).retired).toBe(true);
  });
});
