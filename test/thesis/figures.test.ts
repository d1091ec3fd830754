/** The worked examples of the thesis, on the real machine. */
import { describe, expect, it } from 'vitest';
import { assemble } from '../../src/isa/assembler.js';
import { DONE, STALLED, drivenPairs, twoPairs, type DrivenCore } from '../support/driven-chip.js';
import { PROT, syscall } from '../support/linux.js';
import { EXIT, collect, runAssembly } from '../support/run-assembly.js';

describe('Figure 2.1: two threads race for a lock, add one to a variable and print it', () => {
  function criticalSection(core: DrivenCore) {
    if (core.swap('z', 1) === STALLED) return STALLED;
    const printed = Number(core.load('x')) + 1;
    core.store('x', printed);
    core.store('z', 0);
    return printed;
  }

  it('prints different values in a replica where the other thread arrives first', () => {
    const { leaders, followers } = twoPairs({ mode: 'unordered' });
    expect(criticalSection(leaders[0])).toBe(1);
    expect(criticalSection(leaders[1])).toBe(2);

    expect(criticalSection(followers[1])).toBe(1);
    expect(criticalSection(followers[0])).toBe(2);
  });

  it('under DREM holds that thread at the lock until its turn', () => {
    const { leaders, followers } = twoPairs();
    expect(criticalSection(leaders[0])).toBe(1);
    expect(criticalSection(leaders[1])).toBe(2);

    expect(criticalSection(followers[1])).toBe(STALLED);
    expect(criticalSection(followers[0])).toBe(1);
    expect(criticalSection(followers[1])).toBe(2);
  });
});

describe('Figure 3.2: input overflows a buffer on the stack and overwrites the return address', () => {
  const BUFFER_BYTES = 64;
  const [INJECTED_STATUS, NEIGHBOUR_STATUS] = [66, 77];
  const VICTIM = `
      andi sp, sp, -2048; srli t0, sp, 12; addi t0, t0, -1; slli t0, t0, 12
      ${syscall('mprotect', 't0', 8192, PROT.all)}
      call vulnerable; ${EXIT}
    .balign 128
    neighbour: ${syscall('exit_group', NEIGHBOUR_STATUS)}
    vulnerable:
      addi sp, sp, -80; sd ra, ${BUFFER_BYTES}(sp)
      ${syscall('read', 0, 'sp', 200)}
      ld ra, ${BUFFER_BYTES}(sp); addi sp, sp, 80; ret`;

  /** The attacker knows where the leader's buffer is. */
  async function exploit() {
    const { probe, events } = collect('kernelAccess');
    await runAssembly(VICTIM, { mode: 'single', stdin: 'hello', probes: [probe] });
    const [{ address }] = events.kernelAccess;
    const stdin = Buffer.alloc(BUFFER_BYTES + 8);
    stdin.set(assemble(syscall('exit_group', INJECTED_STATUS)).bytes);
    stdin.writeBigUInt64LE(BigInt(address), BUFFER_BYTES);
    return { stdin, target: `0x${address.toString(16)}` };
  }

  it('lets input that fits pass', async () => {
    const { report } = await runAssembly(VICTIM, { stdin: 'x'.repeat(BUFFER_BYTES) });
    expect(report).toMatchObject({ outcome: 'exited', exitCode: 0 });
  });

  it('runs the injected code in a single replica', async () => {
    const { report } = await runAssembly(VICTIM, { mode: 'single', stdin: (await exploit()).stdin });
    expect(report.exitCode).toBe(INJECTED_STATUS);
  });

  it('stops at the return, where both replicas jump to the same address', async () => {
    const { stdin, target } = await exploit();
    const { report } = await runAssembly(VICTIM, { stdin });
    expect(report.divergence).toMatchObject({
      kind: 'jump',
      at: { symbol: 'vulnerable' },
      leader: { pc: target, mapping: '[stack]' },
      follower: { pc: target, mapping: null },
    });
  });

  it('misses an overwrite of the low byte alone, which an offset of whole pages does not protect', async () => {
    const stdin = Buffer.alloc(BUFFER_BYTES + 1, 128);
    const { report } = await runAssembly(VICTIM, { stdin, diversity: 'page' });
    expect(report).toMatchObject({ outcome: 'exited', exitCode: NEIGHBOUR_STATUS });
  });
});

describe('Figure 4.2: core 2 reads at IC 25 what core 0 wrote at IC 50', () => {
  function recorded() {
    const chip = drivenPairs(5);
    chip.leaders[0].runTo(49);
    chip.leaders[0].store('x', 7);
    chip.leaders[2].runTo(24);
    expect(chip.leaders[2].load('x')).toBe(7);
    return chip;
  }

  it('records both ICs, from a cache-to-cache transfer', () => {
    const { dependencies, counters } = recorded();
    expect(dependencies()).toEqual(['#0 at 50 -> #2 at 25']);
    expect(counters().memory.leader.transfers).toBe(1);
  });

  it("holds follower 2's read, and nothing before it, until follower 0 has written", () => {
    const { followers } = recorded();
    followers[2].runTo(24);
    expect(followers[2].load('x')).toBe(STALLED);
    followers[0].runTo(49);
    expect(followers[2].load('x')).toBe(STALLED);
    followers[0].store('x', 7);
    expect(followers[2].load('x')).toBe(7);
  });

  it('makes a later reader, core 4, depend on the writer too, though its line is Shared by then', () => {
    const { leaders, dependencies } = recorded();
    expect(leaders[0].state('x')).toBe('S');
    leaders[4].load('x');
    expect(dependencies()).toEqual(['#0 at 50 -> #2 at 25', '#0 at 50 -> #4 at 1']);
  });
});

describe('Figure 4.3: a core writes at IC 5 and reads the line again at IC 10', () => {
  it('gives a remote reader a loose dependency on the read, which still follows the write', () => {
    const { leaders, followers, dependencies } = twoPairs();
    leaders[0].runTo(4);
    leaders[0].store('x', 7);
    leaders[0].runTo(9);
    leaders[0].load('x');
    leaders[1].load('x');
    expect(dependencies()).toEqual(['#0 at 10 -> #1 at 1']);

    followers[0].runTo(4);
    followers[0].store('x', 7);
    followers[0].runTo(9);
    expect(followers[1].load('x')).toBe(STALLED);
    followers[0].load('x');
    expect(followers[1].load('x')).toBe(7);
  });
});

describe('Figure 4.4: core 0 writes X and Y and evicts X, and then core 2 reads both', () => {
  function recorded() {
    const chip = drivenPairs(3);
    const { leaders } = chip;
    leaders[0].store('x', 1);
    leaders[0].store('y', 2);
    leaders[0].evict('x');
    expect([leaders[2].load('x'), leaders[2].load('y')]).toEqual([1, 2]);
    return chip;
  }

  it('records a rendezvous for X, which makes a dependency for Y needless', () => {
    const { rendezvous, dependencies, counters } = recorded();
    expect(rendezvous()).toEqual(['filterHit']);
    expect(counters().memory.leader.transfers).toBe(1);
    expect(dependencies()).toEqual([]);
  });

  it('replays the rendezvous as a barrier', () => {
    const { followers } = recorded();
    expect(followers[2].load('x')).toBe(STALLED);
    expect([followers[0].store('x', 1), followers[0].store('y', 2)]).toEqual([DONE, DONE]);
    expect(followers[2].load('x')).toBe(STALLED);
    followers[0].evict('x');
    expect([followers[2].load('x'), followers[2].load('y')]).toEqual([1, 2]);
  });

  it('has flushed the filters, so that a further reader of X causes no second rendezvous', () => {
    const { leaders, rendezvous } = recorded();
    leaders[1].load('x');
    expect(rendezvous()).toHaveLength(1);
  });
});
