import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { packageFile } from '../../../../src/common/package-files.js';
import type { RunOptions } from '../../../../src/index.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import type { Call, Trace } from '../../../../src/tools/monitors/guest/call-stack.js';
import { Guest } from '../../../../src/tools/monitors/guest/guest.js';
import type { HeapBlock } from '../../../../src/tools/monitors/guest/heap.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../../../support/guest.js';
import { describeWith, GCC, GXX } from '../../../support/tools.js';

const source = (name: string) => join(import.meta.dirname, 'programs', name);

async function watch(options: RunOptions) {
  const calls = {
    entered: [] as Call[],
    returned: [] as Call[],
  };
  const [blocks, misreleased] = [[] as HeapBlock[], [] as number[]];
  let guest!: Guest;
  const tool: Tool = {
    name: 'watcher',
    needsInterpreter: true,
    attach(machine) {
      guest = Guest.of(machine);
      expect(Guest.of(machine)).toBe(guest);
      for (const [event, list] of Object.entries(calls))
        guest.listen({ [event]: (call: Call) => list.push(call) });
      guest.followHeap().listeners.push({
        allocated: (block) => blocks.push(block),
        misreleased: (address) => misreleased.push(address),
      });
      return {};
    },
  };
  const { report } = await runGuest({ ...options, tools: [tool] });
  const names = (trace: Trace) => guest.backtrace(trace).map(({ symbol }) => symbol);
  const sized = (size: number) => blocks.filter(({ sizeBytes }) => sizeBytes === size);
  /** The functions between the allocator and `main`. */
  const path = (size: number) => {
    const all = names(sized(size)[0].allocation.trace).slice(1);
    return all.slice(0, all.includes('main') ? all.indexOf('main') + 1 : undefined);
  };
  const returned = new Set(calls.returned);
  const abandoned = calls.entered.filter((call) => !returned.has(call));
  return { report, guest, ...calls, abandoned, blocks, misreleased, names, sized, path };
}

describeWith([GCC, GXX], 'the calls of glibc programs', () => {
  describe.each([
    { linking: 'dynamic', flags: [], memoryModel: 'tso' as const },
    { linking: 'static', flags: ['-static'], memoryModel: 'sc' as const },
  ])('$linking, $memoryModel', ({ flags, memoryModel }) => {
    const folder = scratchFolder();
    let seen: Awaited<ReturnType<typeof watch>>;
    beforeAll(async () => {
      const program = compileWithGlibc(source('calls.c'), folder, flags);
      const config = { storeBuffer: { bypass: 0, drainCycles: 200 } };
      seen = await watch({ program, memoryModel, config, mode: 'single' });
      expect(seen.report.exitCode).toBe(0);
    });

    it('follows tail calls, longjmp, signals and contexts', () => {
      expect(seen.path(1001)).toEqual(['main']);
      for (const size of [1002, 1004, 1005, 1007, 1009]) expect(seen.path(size)).toEqual(['take', 'main']);
      // This handler interrupted the very function that it leaps back to.
      expect(seen.names(seen.sized(1010)[0].allocation.trace)).toEqual(
        seen.names(seen.sized(1002)[0].allocation.trace),
      );
      expect(seen.path(1003).slice(0, 2)).toEqual(['take', 'returning_handler']);
      expect(seen.path(1003).at(-1)).toBe('main');
      expect(seen.path(1008).slice(0, 2)).toEqual(['take', 'coroutine']);
      expect(seen.path(1008)).not.toContain('main');
    });

    it('abandons a call that a handler leaps out of, and closes every other', () => {
      expect(seen.abandoned.map(({ name, args }) => [name, args[0]])).toEqual([['pthread_mutex_trylock', 8]]);
      expect(seen.returned.length + 1).toBe(seen.entered.length);
    });

    it("treats a once routine as the program's own code", () => {
      const routine = seen.entered.find(({ name, args }) => name === 'malloc' && args[0] === 1006);
      expect(routine).toMatchObject({ outer: undefined });
    });

    it('keeps blocks through calloc, realloc and the aligned allocators', () => {
      expect(seen.sized(2010)).toMatchObject([{ zeroed: true, release: { thread: 0 } }]);
      // The second is the first again, after realloc has failed.
      const [resized, restored] = seen.sized(2020);
      expect(restored).toMatchObject({ address: resized.address, release: { family: 'malloc' } });
      const [aligned] = seen.sized(2030);
      expect([aligned.address % 256, seen.names(aligned.release!.trace)[1]]).toEqual([0, 'main']);
      const [live] = seen.sized(2048);
      expect(seen.guest.followHeap().holding(live.address + 2047)).toBe(live);
      expect(seen.guest.followHeap().nearest(live.address + 2048, 1)).toBe(live);
    });

    it("does not mistake a dying thread's emptying of its cache for the program's calls", () => {
      expect(seen.sized(40).filter(({ allocation }) => allocation.thread === 1)).toHaveLength(3);
      expect(seen.misreleased).toEqual([]);
    });

    it('gives the results of calls on locks and threads, and where a thread was created', () => {
      const own = seen.returned.filter(({ trace }) =>
        ['main', 'worker'].includes(seen.names(trace)[1] ?? ''),
      );
      const of = (subject: string) => own.filter((call) => call.subject === subject);
      expect(of('thread')).toMatchObject([
        { action: 'create', status: 0 },
        { action: 'join', status: 0 },
      ]);
      expect(
        of('spinlock')
          .filter(({ action }) => action === 'lock')
          .map(({ thread }) => thread),
      ).toEqual([0, 1]);
      expect(of('mutex').map(({ status }) => status)).toEqual([0, 16]);
      expect(of('rwlock')).toMatchObject([{ action: 'read-lock', status: 0 }]);
      expect(seen.names(seen.guest.stackOf(1).origin!.trace)[1]).toBe('main');
    });

    it('follows the C++ operators, and exceptions', async () => {
      const program = compileWithGlibc(source('operators.cc'), folder, flags);
      const { sized, path, misreleased, abandoned } = await watch({ program, memoryModel, mode: 'single' });
      const families = (size: number) =>
        sized(size).map((block) => [block.allocation.family, block.release?.family]);
      expect([3001, 3072, 3002].flatMap(families)).toEqual([
        ['new', 'new'],
        ['new', 'new'],
        ['new[]', 'new[]'],
      ]);
      for (const size of [3003, 3004]) expect(path(size)).toEqual(['take', 'main']);
      expect(abandoned.map(({ name }) => name)).toEqual(['_Znam', '_Znwm']);
      expect(misreleased).toEqual([]);
    });
  });

  const folder = scratchFolder();
  it('warns of a static program that has no symbols', async () => {
    const { report, entered } = await watch({
      program: compileWithGlibc(source('calls.c'), folder, ['-static', '-s']),
      mode: 'single',
    });
    expect(entered).toEqual([]);
    expect(report.warnings.filter((warning) => warning.includes('has no symbols'))).toHaveLength(1);
  });
});

it('intercepts the bundled runtime, hides its calls to itself, and changes no cycle', async () => {
  const options = { program: packageFile('guests/bin/radix'), args: ['256', '2'] };
  const { report, returned, blocks } = await watch(options);
  expect(report.cycles).toBe((await runGuest(options)).report.cycles);
  expect(blocks.length).toBeGreaterThan(0);
  expect(returned.filter(({ action }) => action === 'join')).toMatchObject([{ thread: 0, status: 0 }]);
  expect(returned.filter(({ subject, outer }) => subject === 'mutex' && outer)).toEqual([]);
});
