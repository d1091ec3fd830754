/** The Resolve paper's figures as handwritten traces. Threads 0, 1 and 2 are its cores i, j and k. */
import { describe, expect, it } from 'vitest';
import { destinationOf } from '../../../../src/tools/monitors/common/operands.js';
import type { Event } from '../../../../src/tools/monitors/resolve/event.js';
import { Framework, type Cycle } from '../../../../src/tools/monitors/resolve/framework.js';
import { LabelRegisters } from '../../../../src/tools/monitors/resolve/label-registers.js';
import type { Lifeguard } from '../../../../src/tools/monitors/resolve/lifeguard.js';
import { standIn } from '../../../../src/tools/monitors/resolve/stand-in.js';

const [A, B, C, D] = [0x1000, 0x2000, 0x3000, 0x4000];
const OLD = 0;
const THREADS = 'ijk';
const nameOf = ({ thread, number }: Event) => `${THREADS[thread]}${number}`;

/** A store's label is its event's number, plus 1000 times the label of the register that it stores. */
function trace(logEntries = 256) {
  const [handled, cycles] = [[] as string[], [] as { cause: string; regions: string[]; links: string[] }[]];
  const loaded: Record<string, number[]> = {};
  const lifeguard: Lifeguard<LabelRegisters> = {
    newRegisters: () => new LabelRegisters(),
    newDetail: () => undefined,
    propagate(event, registers, bytes) {
      if (!event.op) return;
      handled.push(nameOf(event));
      if (event.writes) return void bytes.fill(event.number + 1000 * registers.labels[event.op.rs2]);
      loaded[nameOf(event)] = [...new Set(bytes.subarray(0, event.sizeBytes))];
      registers.set(event.destination, bytes[0]);
    },
  };
  const onCycle = ({ cause, regions, links }: Cycle) =>
    void cycles.push({
      cause,
      regions: [...regions.values()].map((events) => `${nameOf(events[0])}-${events.at(-1)?.number}`).sort(),
      links: links.map(({ from, to }) => `${nameOf(from)}>${nameOf(to)}`).sort(),
    });
  const framework = new Framework(lifeguard, {
    seed: 1,
    blockBytes: 64,
    logEntries,
    handlerCycles: 1,
    onCycle,
  });
  const monitorOf = (name: string) => framework.monitorOf(THREADS.indexOf(name[0]));
  /** Logs an access, after as many other instructions as give it that number. */
  const log = (name: string, text: string, address: number, sizeBytes: number) => {
    const monitor = monitorOf(name);
    while (monitor.logged + 1 < Number(name.slice(1))) monitor.append('instruction', 0);
    const op = standIn(text);
    return Object.assign(monitor.append('instruction', 0), {
      op,
      address,
      sizeBytes,
      destination: destinationOf(op),
    });
  };
  const read = (name: string, address: number, sizeBytes = 8) =>
    Object.assign(log(name, 'ld t0, 0(a0)', address, sizeBytes), { reads: true });
  const write = (name: string, address: number, register = 'zero', sizeBytes = 8) =>
    Object.assign(log(name, `sd ${register}, 0(a0)`, address, sizeBytes), { writes: true });
  /** In the order that memory takes them, which may be any that RMO allows. */
  const perform = (...events: Event[]) => {
    for (const event of events) framework.records[event.writes ? 'write' : 'read'](event);
  };
  const arcs = (...events: Event[]) =>
    events.flatMap((event) =>
      (event.arcs ?? []).map(({ source, number }) => `${THREADS[source.thread]}${number}>${nameOf(event)}`),
    );
  const final = (...addresses: number[]) => addresses.map((address) => framework.metadata.at(address));
  return { framework, monitorOf, read, write, perform, arcs, final, handled, loaded, cycles };
}

describe("the paper's figures", () => {
  it('2(a): a read waits for the write that it saw', () => {
    const t = trace();
    const [i37, j86] = [t.write('i37', A), t.read('j86', A)];
    t.perform(i37, j86);
    expect(t.arcs(i37, j86)).toEqual(['i37>j86']);
    t.framework.advance(t.monitorOf('j'));
    expect([t.loaded, t.cycles]).toEqual([{ j86: [37] }, []]);
    expect(j86.doneAt).toBeGreaterThan(i37.doneAt);
  });

  it('2(b): loads that pass stores get the old metadata', () => {
    const t = trace();
    const [i37, i93, j56, j86] = [t.write('i37', A), t.read('i93', B), t.write('j56', B), t.read('j86', A)];
    t.perform(i93, j86, i37, j56);
    expect(t.arcs(i37, i93, j56, j86)).toEqual(['j86>i37', 'i93>j56']);
    t.framework.advanceAll();
    expect(t.cycles).toEqual([
      { cause: 'non-sc', regions: ['i37-93', 'j56-86'], links: ['i93>j56', 'j86>i37'] },
    ]);
    expect([t.loaded, t.final(A, B)]).toEqual([{ i93: [OLD], j86: [OLD] }, [37, 56]]);
    // Nothing is published before the timeout and the whole resolution are over.
    expect(i37.doneAt).toBe(j86.doneAt);
    expect(i37.doneAt).toBeGreaterThan(10_000);
  });

  it('2(c): of competing writes, the last in memory order stays', () => {
    const t = trace();
    const [i37, i93, j56, j86] = [t.write('i37', A), t.write('i93', B), t.write('j56', B), t.write('j86', A)];
    t.perform(i93, j86, i37, j56);
    expect(t.arcs(i37, i93, j56, j86)).toEqual(['j86>i37', 'i93>j56']);
    t.framework.advanceAll();
    expect(t.final(A, B)).toEqual([37, 56]);
  });

  it('2(d) and 5(a): true dependences are handled in dataflow order', () => {
    const t = trace();
    const [i37, i93, j56, j86] = [
      t.read('i37', A),
      t.write('i93', B),
      t.read('j56', B),
      t.write('j86', A, 't0'),
    ];
    t.perform(i93, j56, j86, i37);
    t.framework.advanceAll();
    expect(t.handled).toEqual(['i93', 'j56', 'j86', 'i37']);
    expect(t.loaded).toEqual({ j56: [93], i37: [93_086] });
    expect(t.monitorOf('i').registers.save(i37.destination)).toEqual([93_086]);
  });

  it('4: a cycle of false sharing dissolves at the grain of bytes', () => {
    const t = trace();
    const [i37, i93, j56, j86] = [
      t.write('i37', A),
      t.read('i93', B),
      t.write('j56', B + 8),
      t.read('j86', A),
    ];
    t.perform(i93, j86, i37, j56);
    t.framework.advanceAll();
    expect(t.cycles).toMatchObject([{ cause: 'false-sharing' }]);
    expect(t.handled).toEqual(['j56', 'j86', 'i37', 'i93']);
  });

  it('4: an arc between blocks can hide a true one between later events', () => {
    const t = trace();
    const [i37, i93] = [t.write('i37', A), t.read('i93', B)];
    const [j56, j60, j86] = [t.write('j56', B + 8), t.write('j60', B), t.read('j86', A)];
    t.perform(i93, j86, i37, j56, j60);
    expect(t.arcs(j56, j60)).toEqual(['i93>j56']);
    t.framework.advanceAll();
    expect(t.cycles).toMatchObject([{ cause: 'non-sc', links: ['i93>j60', 'j86>i37'] }]);
    expect([t.loaded.i93, t.final(B)]).toEqual([[OLD], [60]]);
  });

  it('5(b): an outsider that waits for a member joins the cycle', () => {
    const t = trace();
    const [i37, i93] = [t.write('i37', A), t.read('i93', B)];
    const [j56, j62, j70, j86] = [t.write('j56', B), t.write('j62', C), t.read('j70', D), t.read('j86', A)];
    const [k10, k20] = [t.write('k10', D), t.read('k20', C)];
    t.perform(i93, j70, j86, k20, i37, j56, j62, k10);
    t.framework.advance(t.monitorOf('i'));
    expect(t.cycles).toMatchObject([{ regions: ['i37-93', 'j56-86', 'k10-20'] }]);
    expect(Object.values(t.loaded).flat()).toEqual([OLD, OLD, OLD, OLD]);
  });
});

describe('step 1', () => {
  it('finds a loop of three cores', () => {
    const t = trace();
    const stores = [t.write('i1', A), t.write('j1', B), t.write('k1', C)];
    t.perform(t.read('i2', B), t.read('j2', C), t.read('k2', A), ...stores);
    t.framework.advanceAll();
    expect(t.cycles).toEqual([
      { cause: 'non-sc', regions: ['i1-2', 'j1-2', 'k1-2'], links: ['i2>j1', 'j2>k1', 'k2>i1'] },
    ]);
  });

  it('extends a region for an arc from a later event, and leaves out an outsider that delivers', () => {
    const t = trace();
    const [i37, i93, i120] = [t.write('i37', A), t.read('i93', B), t.read('i120', C)];
    const [j56, j60, j70, j86, k5] = [
      t.write('j56', B),
      t.write('j60', C),
      t.read('j70', D),
      t.read('j86', A),
      t.write('k5', D),
    ];
    t.perform(k5, i93, i120, j70, j86, i37, j56, j60);
    t.framework.advance(t.monitorOf('i'));
    expect(t.cycles).toMatchObject([{ regions: ['i37-120', 'j56-86'] }]);
    expect(t.loaded).toMatchObject({ i120: [OLD], j70: [5] });
  });

  it('waits for a store in a region to commit', () => {
    const t = trace();
    const [i1, i2, i3, j1, j2] = [
      t.write('i1', A),
      t.write('i2', C),
      t.read('i3', B),
      t.write('j1', B),
      t.read('j2', A),
    ];
    t.framework.buffer(i2);
    t.perform(i3, j2, i1, j1);
    t.framework.advanceAll();
    expect(t.handled).toEqual([]);
    t.framework.commit(t.monitorOf('i'), 0);
    t.framework.advanceAll();
    expect(t.final(A, B, C)).toEqual([1, 1, 2]);
  });

  it('lets a log grow until it holds a region that is larger', () => {
    const t = trace(16);
    const [i, j] = [t.monitorOf('i'), t.monitorOf('j')];
    const [i1, j1, j2] = [t.write('i1', A), t.write('j1', B), t.read('j2', A)];
    t.perform(j2, i1, j1);
    // Under RMO, i100 has read B already, and has yet to retire.
    j1.arcs = [{ source: i, number: 100 }];
    while (i.logged < 99 && (i.hasRoom(1) || (t.framework.advance(i), i.hasRoom(1))))
      i.append('instruction', 0);
    expect([i.logged, i.done, i.hasRoom(1)]).toEqual([99, 0, true]);
    t.read('i100', B);
    expect(i.hasRoom(1)).toBe(false);
    t.framework.advance(i);
    expect(t.cycles).toMatchObject([{ regions: ['i1-100', 'j1-2'] }]);
    expect([t.loaded.i100, i.done, j.done]).toEqual([[OLD], 100, 2]);
  });
});

describe('what the paper leaves out', () => {
  it('makes a later writer wait for a load that a store forwarded to', () => {
    const t = trace();
    const [i1, i2, j1] = [t.write('i1', A), t.read('i2', A), t.write('j7', A)];
    t.framework.buffer(i1);
    t.framework.load(i2, 0xff);
    t.framework.commit(t.monitorOf('i'), 0);
    t.perform(j1);
    expect(t.arcs(j1)).toEqual(['i2>j7']);
  });

  it('keeps the stamp of a load that passed a store to its block, and orients the arc by versions', () => {
    const t = trace();
    const [i1, i2, j5, k9] = [
      t.write('i1', A),
      t.read('i2', A + 8),
      t.write('j5', A + 8),
      t.write('k9', A + 8),
    ];
    t.perform(j5, i2, k9, i1);
    t.framework.advanceAll();
    expect(t.cycles).toMatchObject([{ cause: 'false-sharing' }]);
    expect(t.loaded.i2).toEqual([5]);

    const [i3, i4, j6] = [t.write('i3', B), t.read('i4', B + 8), t.write('j6', B + 8)];
    t.perform(i4, i3, j6);
    expect(t.arcs(j6)).toEqual(['i4>j6']);
  });

  it('gives one load the bytes of several producers', () => {
    const t = trace();
    const [i1, i2, i3] = [t.write('i1', A, 'zero', 2), t.write('i2', A + 2, 'zero', 2), t.read('i3', A)];
    const [j4, j5] = [t.write('j4', A + 4, 'zero', 2), t.write('j5', A)];
    t.framework.buffer(i1);
    t.framework.buffer(i2);
    t.perform(j4);
    t.framework.load(i3, 0x0f);
    t.framework.commit(t.monitorOf('i'), 0);
    t.perform(j5);
    t.framework.commit(t.monitorOf('i'), 0);
    t.framework.advanceAll();
    expect(t.loaded.i3).toEqual([1, 2, 4, OLD]);
    expect(t.final(A, A + 2, A + 4)).toEqual([5, 2, 5]);
  });
});
