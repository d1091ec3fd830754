/** What probes are told. */
import { describe, expect, it } from 'vitest';
import type { Probe } from '../../src/index.js';
import { runGuest } from '../support/guest.js';
import { join, spawn, syscall } from '../support/linux.js';
import { racyRun } from '../support/racy-program.js';
import { EXIT, collect, repeat, runAssembly } from '../support/run-assembly.js';

describe('a probe sees', () => {
  it('each instruction retire in each replica, with the registers after it', async () => {
    const retired = { leader: [] as string[], follower: [] as string[] };
    const probe: Probe = {
      retire: ({ replica, mnemonic, x }) => retired[replica].push(`${mnemonic} ${x[10]}`),
    };
    await runAssembly('li a0, 3; mul a0, a0, a0; li a7, 94; ecall', { probes: [probe] });
    expect(retired.leader).toEqual(['addi 3', 'mul 9', 'addi 9', 'ecall 9']);
    expect(retired.follower).toEqual(retired.leader);
  });

  it('loads and stores with their values, and an AMO as one of each with one IC', async () => {
    const { probe, events } = collect('loadPerformed', 'storeCommitted');
    const source = `li t0, -2; addi s0, sp, -8; sh t0, 0(s0); lb t1, 1(s0); amoadd.w t1, t0, (s0); ${EXIT}`;
    await runAssembly(source, { mode: 'single', probes: [probe] });
    expect(events.storeCommitted).toMatchObject([
      { ic: 1, sizeBytes: 2, value: 0xfffen, atomic: false },
      { ic: 3, sizeBytes: 4, value: 0xfffcn, atomic: true },
    ]);
    expect(events.loadPerformed).toMatchObject([
      { ic: 2, sizeBytes: 1, value: 0xffn, address: events.storeCommitted[0].address + 1 },
      { ic: 3, sizeBytes: 4, value: 0xfffen, atomic: true },
    ]);
  });

  it("a system call once, and the kernel's copy in each replica a line at a time", async () => {
    const { probe, events } = collect('syscall', 'kernelAccess');
    const source = `${syscall('write', 1, 'text', 6)}; ${syscall('write', 99, 'text', 0)}; ${EXIT}
      .data
      .zero 30
      text: .ascii "abcdef"`;
    await runAssembly(source, { probes: [probe] });
    expect(events.syscall.map(({ name, result }) => [name, result])).toEqual([
      ['write', 6],
      ['write', -9],
      ['exit_group', null],
    ]);
    const copied = (role: string) =>
      events.kernelAccess
        .filter(({ replica }) => replica === role)
        .map(({ bytes }) => `${Buffer.from(bytes)}`);
    expect([copied('leader'), copied('follower')]).toEqual([
      ['ab', 'cdef'],
      ['ab', 'cdef'],
    ]);
  });

  it('threads come and go, and take turns on a pair', async () => {
    const { probe, events } = collect('threadCreated', 'threadExited', 'contextSwitch');
    const source = `${spawn('child', 'id')}; ${join('id')}; ${EXIT}\nchild: ${syscall('exit', 0)}\n.data\nid: .zero 4`;
    await runAssembly(source, { pairs: 1, probes: [probe] });
    expect(events.threadCreated.map(({ thread }) => thread)).toEqual([0, 1]);
    expect(events.threadExited.map(({ thread }) => thread)).toEqual([1]);
    expect(events.contextSwitch.map(({ thread }) => thread)).toEqual([0, 1, 0]);
  });

  it.each([1, 16, 512])(
    'the leader run ahead by up to an I-FIFO of %i, and never behind',
    async (entries) => {
      const lead = { now: 0, least: 0, most: 0 };
      const probe: Probe = {
        retire({ replica }) {
          lead.now += replica === 'leader' ? 1 : -1;
          [lead.least, lead.most] = [Math.min(lead.least, lead.now), Math.max(lead.most, lead.now)];
        },
      };
      await runAssembly(`${repeat('spin', 5000, 'nop')}; ${EXIT}`, {
        probes: [probe],
        config: { iFifo: { entries } },
      });
      expect(lead).toMatchObject({ now: 0, least: 0 });
      expect(lead.most).toBeLessThanOrEqual(entries);
      expect(lead.most).toBeGreaterThanOrEqual(entries - 16);
    },
  );
});

describe.each([1, 2, 7])('in racy program %i', (seed) => {
  it("the events add up to the report's counters", async () => {
    const { probe, events } = collect('retire', 'busRequest', 'dependency', 'rendezvous', 'stall', 'syscall');
    const { report } = await runGuest({ ...racyRun(seed), probes: [probe] });
    const byReplica = (list: { replica: string }[]) =>
      ['leader', 'follower'].map((role) => list.filter(({ replica }) => replica === role).length);
    const stalls = (kind: string) => events.stall.filter((stall) => stall.kind === kind).length;
    const { instructions, memory, races } = report;
    expect(byReplica(events.retire)).toEqual([instructions.leader, instructions.follower]);
    expect(byReplica(events.busRequest)).toEqual([memory.leader.busRequests, memory.follower.busRequests]);
    expect(races).toMatchObject({
      dependencies: events.dependency.length,
      rendezvous: events.rendezvous.length,
      softStalls: stalls('soft'),
      hardStalls: stalls('hard'),
    });
    expect(events.syscall).toHaveLength(report.os.syscalls);
  });

  it('no follower retires an instruction at an earlier cycle than its leader', async () => {
    const pending = Array.from({ length: 16 }, (): number[] => []);
    const early: number[] = [];
    const probe: Probe = {
      retire({ replica, core, cycle }) {
        if (replica === 'leader') pending[core].push(cycle);
        else early.push((pending[core].shift() ?? Infinity) - cycle);
      },
    };
    const options = racyRun(seed);
    await runGuest({ ...options, config: { ...options.config, quantumCycles: 1 }, probes: [probe] });
    expect(early.reduce((most, cycles) => Math.max(most, cycles))).toBeLessThanOrEqual(0);
  });
});
