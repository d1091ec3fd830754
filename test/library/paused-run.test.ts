/** What the library shows of a run from outside. */
import { expect, it } from 'vitest';
import { bundledGuest, run, start } from '../../src/index.js';

const SP = 2;

it('reads the registers and memory of a paused run, in either replica', async () => {
  const started = start({ program: bundledGuest('hello'), args: ['one', 'two'] });
  expect(() => started.registers(0)).toThrow(/not paused/);
  await new Promise((resolve) => (started.onState(resolve), started.pause()));
  expect(started.threads()).toEqual([0]);
  const stacks = (['leader', 'follower'] as const).map((replica) => {
    // The ABI puts argc at the stack pointer, and argv after it.
    const sp = started.registers(0, replica).x[SP];
    const words = Buffer.from(started.readMemory(sp, 24, replica));
    expect(words.readBigUInt64LE(0)).toBe(3n);
    expect(Buffer.from(started.readMemory(words.readBigUInt64LE(16), 4, replica)).toString()).toBe('one\0');
    return sp;
  });
  expect(stacks[0]).not.toBe(stacks[1]);
  expect(() => started.readMemory(0, 8)).toThrow(/has not mapped/);
  expect(() => started.registers(5)).toThrow(/no thread 5/);
  started.resume();
  expect((await started.report).outcome).toBe('exited');
});

it('gives a syscall event its arguments', async () => {
  const reads: (readonly bigint[])[] = [];
  await run({
    program: bundledGuest('greeter'),
    stdin: 'Ada',
    probes: [{ syscall: ({ name, args }) => name === 'read' && reads.push(args) }],
  });
  expect(reads).toEqual([[0n, expect.any(BigInt), 128n]]);
});
