/** The seams that tools use, and the choice of engine that follows from them. */
import { describe, expect, it } from 'vitest';
import {
  bundledGuest,
  checkers,
  monitors,
  run,
  type Machine,
  type RunOptions,
  type Tool,
} from '../../src/index.js';
import { start } from '../../src/machine/run.js';
import { remapTest } from '../../src/studies/faults/remap-test.js';
import { runGuest } from '../support/guest.js';

const config = { limits: { memoryBytes: 2 ** 23 } };
const HELLO = { program: bundledGuest('hello'), pairs: 1, config };
const toolOf = (attach: (machine: Machine) => unknown, name = 'mine'): Tool => ({
  name,
  needsInterpreter: false,
  attach: (machine) => (attach(machine), {}),
});

async function engineOf(options: Partial<RunOptions>) {
  const started = start({ ...HELLO, ...options });
  await started.report;
  return started.machine.engine;
}

describe('the engine', () => {
  it("lets a tool's probe see every instruction of a long run, whatever the tool declares", async () => {
    let retired = 0;
    const tool = { ...toolOf(() => {}), attach: () => ({ probes: [{ retire: () => void retired++ }] }) };
    const lu = { program: bundledGuest('lu'), args: ['64', '1'], mode: 'single' } as const;
    const { instructions } = await run({ ...HELLO, ...lu, tools: [tool] });
    expect(instructions.leader).toBeGreaterThan(900_000);
    expect(retired).toBe(instructions.leader);
  });

  const nothing = () => {};
  const first = ({ hooks, chip }: Machine) => hooks.of(chip.cores[0]);
  it.each<[string, string, (machine: Machine) => unknown]>([
    ['translator', 'no hook', nothing],
    ['translator', "the kernel's hooks", ({ hooks }) => hooks.kernel.entering.add(nothing)],
    ['translator', 'a hook that it makes up for', (m) => first(m).accessed.add(nothing, { anyEngine: true })],
    ['interpreter', 'accesses to the cache', (m) => first(m).accessed.add(nothing)],
    ['interpreter', 'jumps', (m) => first(m).transferred.add(nothing)],
    ['interpreter', 'instrumented code', ({ hooks }) => hooks.leaders.instrument.add((op) => op)],
    ['interpreter', 'an MMU of its own', (m) => first(m).mmu.claim(m.chip.spaces[0])],
    ['interpreter', 'the start of each block', ({ chip }) => chip.cores[0].beforeBlock.push(nothing)],
    ['interpreter', 'a slot set by hand', ({ chip }) => (chip.cores[0].onRetire = nothing)],
  ])('is the %s for a tool that uses %s', async (engine, _, attach) => {
    expect(await engineOf({ tools: [toolOf(attach)] })).toBe(engine);
  });

  it('is the interpreter for a tool that asks for it, or that subscribes when all are ready', async () => {
    const late: Tool = { name: 'late', attach: (m) => ({ ready: () => first(m).retired.add(nothing) }) };
    expect(await engineOf({ tools: [{ ...toolOf(nothing), needsInterpreter: true }] })).toBe('interpreter');
    expect(await engineOf({ tools: [late] })).toBe('interpreter');
  });

  it('is refused, with the name of who needs the interpreter, if the user chose the translator', () => {
    const options = { ...HELLO, engine: 'translator' } as const;
    const tool = { ...toolOf(nothing), attach: () => ({ probes: [{ loadPerformed: nothing }] }) };
    expect(() => start({ ...options, tools: [toolOf(nothing, 'idle'), tool] })).toThrow('stores to mine.');
    expect(() => start({ ...options, tools: monitors('memcheck') })).toThrow('stores to memcheck.');
    expect(() => start({ ...options, probes: [{ retire: nothing }] })).toThrow('stores to a probe.');
  });

  it('refuses a subscription that comes too late to be honoured', async () => {
    const tool = toolOf((m) => m.hooks.kernel.entering.add(() => first(m).retired.add(nothing)));
    await expect(run({ ...HELLO, tools: [tool] })).rejects.toThrow('after the translator had been chosen');
  });
});

it('handlers run by their order, and then as their tools were attached', async () => {
  const calls: string[] = [];
  const orders = { a: 'late', b: undefined, c: 'early', d: 'normal' } as const;
  const tools = Object.entries(orders).map(([name, order]) =>
    toolOf(({ hooks }) => hooks.kernel.entering.add(() => calls.push(name), { order }), name),
  );
  await run({ ...HELLO, tools });
  expect(calls.join('')).toMatch(/^(cbda)+$/);
});

it('a part can be replaced only once', () => {
  const rival = toolOf(({ hooks, chip }) => hooks.of(chip.cores[0]).mmu.claim(chip.spaces[0]));
  expect(() => start({ ...HELLO, tools: [...checkers('dvat'), rival] })).toThrow("replace a core's MMU");
});

it('tools share a service within a run, and not between runs', async () => {
  const key = Symbol();
  const seen: object[] = [];
  const tools = ['a', 'b'].map((name) => toolOf(({ service }) => seen.push(service(key, () => ({}))), name));
  await run({ ...HELLO, tools });
  await run({ ...HELLO, tools });
  expect(seen.map((each) => seen.indexOf(each))).toEqual([0, 0, 2, 2]);
});

it('a tool can look at the bytes that the kernel is reading', async () => {
  const pairs: string[][] = [];
  const text = (bytes?: Readonly<Uint8Array>) => Buffer.from(bytes ?? []).toString();
  const tool: Tool = {
    name: 'reader',
    attach: ({ peek }) => ({
      probes: [
        {
          kernelAccess: ({ isWrite, address, bytes }) =>
            isWrite || pairs.push([text(peek(address, bytes.length)), text(bytes)]),
        },
      ],
      finish: () => expect(peek(0, 1)).toBeUndefined(),
    }),
  };
  await run({ ...HELLO, mode: 'single', tools: [tool] });
  expect(pairs.length).toBeGreaterThan(0);
  for (const [peeked, read] of pairs) expect(peeked).toBe(read);
});

it('memcheck leaves the offset of a shared mapping as the program gave it', async () => {
  const options = { program: remapTest({ threads: 2, lineBytes: 32, rounds: 1 }), pairs: 2, config };
  const [plain, watched] = [
    await runGuest(options),
    await runGuest({ ...options, tools: monitors('memcheck') }),
  ];
  expect(watched.report.ending).toEqual({ outcome: 'exited', exitCode: 0 });
  expect(watched.bytes).toEqual(plain.bytes);
});
