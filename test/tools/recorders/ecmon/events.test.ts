import { describe, expect, it } from 'vitest';
import { cacheEventHandlers } from '../../../../src/tools/recorders/ecmon/ecmon.js';
import { EventTable } from '../../../../src/tools/recorders/ecmon/event-table.js';
import { EVENT_TYPES, type CacheEvent } from '../../../../src/tools/recorders/ecmon/events.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { EXIT, print, runAssembly, type Options } from '../../../support/run-assembly.js';
import { awaitTurn, pass } from './support.js';

const invalidation = (address: number): CacheEvent => ({
  type: 'invalidationReceived',
  core: 0,
  address,
  other: 1,
});

describe('the event table', () => {
  it('holds deferred events in range until they are called for (Figure 2(b))', () => {
    const table = new EventTable(64, 32);
    table.register('invalidationReceived', 0x4000);
    table.track('invalidationReceived', { start: 0x1000, end: 0x2000 });
    table.start('invalidationReceived', true);
    for (const address of [0x1040, 0x2040, 0x1080]) table.offer(invalidation(address));

    expect(table.take()).toBeUndefined();
    table.call();
    expect(table.take()).toEqual({ handler: 0x4000, deferred: true, event: invalidation(0x1040) });
    expect(table.take()?.event.address).toBe(0x1080);
    expect(table.take()).toBeUndefined();

    table.offer(invalidation(0x1040));
    expect(table.take()).toBeUndefined();
  });

  it('tracks a block that a range covers only in part, and has room for four ranges', () => {
    const table = new EventTable(64, 32);
    table.register('invalidationReceived', 0x4000);
    table.start('invalidationReceived', false);
    const track = (start: number) => table.track('invalidationReceived', { start, end: start + 8 });
    expect([0x118, 0x200, 0x300, 0x400, 0x500].map(track)).toEqual([true, true, true, true, false]);
    for (const address of [0x100, 0x120, 0x500]) table.offer(invalidation(address));
    expect([table.take()?.event.address, table.take()]).toEqual([0x100, undefined]);
  });
});

/** In an L1 of one way and four sets, x and its rival evict each other, and nothing else evicts them. */
const DIRECT_MAPPED = { l1d: { sizeBytes: 128, ways: 1 } };
const [READ, WRITE, EVICT] = ['lw t3, 0(s0)', 'sw zero, 0(s0)', 'lw t3, 128(s0)'];

/** Cores take the steps one after another. Returns the events of x, as text. */
async function eventsOf(steps: [core: number, code: string][], options: Options = {}) {
  const thread = (core: number) =>
    steps
      .map(([who, code], i) => (who === core ? `${awaitTurn(i)}\n${code}\n${pass(i + 1)}` : ''))
      .join('\n');
  const seen: CacheEvent[] = [];
  const { words } = await runAssembly(
    `la s0, x; ${spawn('one', 'ids')}; ${spawn('two', 'ids + 4')}
    ${thread(0)}; ${join('ids')}; ${join('ids + 4')}; ${print('s0')}; ${EXIT}
    one: ${thread(1)}; ${awaitTurn(steps.length)}; ${syscall('exit', 0)}
    two: ${thread(2)}; ${awaitTurn(steps.length)}; ${syscall('exit', 0)}
    .data
    x: .zero 32
    turn: .zero 32
    ids: .zero 256`,
    {
      mode: 'single',
      config: DIRECT_MAPPED,
      tools: [cacheEventHandlers([{ events: EVENT_TYPES, cycles: 5, handle: (event) => seen.push(event) }])],
      ...options,
    },
  );
  return seen
    .filter(({ address }) => address === words[0])
    .map(({ core, type, other, dependence }) =>
      [
        core,
        type,
        ...(other < 0 ? [] : [other]),
        ...(dependence ? ['after', dependence.sourceCore] : []),
      ].join(' '),
    );
}

describe('cache events', () => {
  it.each(['sc', 'tso'] as const)(
    'name both ends of a transfer and an invalidation under %s',
    async (memoryModel) => {
      expect(
        await eventsOf(
          [
            [0, WRITE],
            [1, READ],
            [2, READ],
            [1, WRITE],
          ],
          { memoryModel },
        ),
      ).toEqual([
        '0 writeMiss',
        '0 dataSent 1 after 0',
        '1 dataReceived 0',
        '0 dataSent 2 after 0',
        '2 dataReceived 0',
        '0 invalidationReceived 1 after 0',
        '2 invalidationReceived 1 after 2',
        '1 invalidationSent 2',
      ]);
    },
  );

  it('follow a block through memory', async () => {
    expect(
      await eventsOf([
        [0, WRITE],
        [0, EVICT],
        [1, READ],
      ]),
    ).toEqual(['0 writeMiss', '0 writeBack', '1 readMiss after 0']);
  });

  it('tell a reader that evicted its copy of a silent upgrade', async () => {
    expect(
      await eventsOf([
        [0, READ],
        [0, EVICT],
        [1, READ],
        [1, WRITE],
      ]),
    ).toEqual(['0 readMiss', '1 readMiss', '0 invalidationReceived 1 after 0', '1 invalidationSent 1']);
  });

  it('order a further reader after the writer, though another reader supplies the data', async () => {
    const events = await eventsOf([
      [0, WRITE],
      [1, READ],
      [0, EVICT],
      [2, READ],
    ]);
    expect(events.slice(-2)).toEqual(['1 dataSent 2 after 0', '2 dataReceived 1']);
  });

  it.each([
    ['an AMO', 'amoor.w zero, zero, (s0)'],
    ["the kernel's write", syscall('getrandom', 's0', 4, 0)],
  ])('count %s as one write by its core', async (_, code) => {
    expect(
      await eventsOf([
        [0, READ],
        [1, code],
      ]),
    ).toEqual([
      '0 readMiss',
      '1 writeMiss',
      '0 dataSent 1',
      '1 dataReceived 0',
      '0 invalidationReceived 1 after 0',
      '1 invalidationSent 1',
    ]);
  });
});

describe('TypeScript handlers', () => {
  const STREAM = `la s0, data; li s1, 100
    1: sw zero, 0(s0); addi s0, s0, 32; addi s1, s1, -1; bnez s1, 1b
    ${EXIT}
    .data
    data: .zero 3200`;

  it('cost their core the cycles that they ask for', async () => {
    const cyclesWith = async (cycles: number) => {
      const tools = [cacheEventHandlers([{ events: ['writeMiss'], cycles, handle() {} }])];
      const { report } = await runAssembly(STREAM, { mode: 'single', tools, config: { jitterCycles: 0 } });
      return report.cycles;
    };
    expect((await cyclesWith(2000)) - (await cyclesWith(1000))).toBe(100 * 1000);
  });

  it('leave two replicas in agreement', async () => {
    const tools = [cacheEventHandlers([{ events: ['writeMiss'], cycles: 50, handle() {} }])];
    const { report } = await runAssembly(STREAM, { tools });
    expect(report).toMatchObject({ outcome: 'exited', tools: { ecmon: { delivered: 100, lost: 0 } } });
  });
});
