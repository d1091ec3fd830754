/** TCSC on the whole machine. */
import { describe, expect, it } from 'vitest';
import { memorySystemOf } from '../../../../src/tools/checkers/hardware/memory-system.js';
import { Random } from '../../../../src/common/random.js';
import type { Tool } from '../../../../src/machine/hooks/tool.js';
import { ABSENT } from '../../../../src/memory/l1-cache.js';
import { MODIFIED, SHARED } from '../../../../src/memory/mesi.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, programOf, repeat } from '../../../support/run-assembly.js';
import { trial, workout } from '../hardware/workout.js';

interface Statistics {
  intervals: number;
  logicalSteps: number;
  transitions: Record<string, number>;
  traffic: { overhead: number; piggybackedOverhead: number };
}

/**
 * Looks inside every node at once, as no hardware could. Once a transaction is over, the clocks must agree, the
 * home must know the line's holders, and every copy that counts must have the latest stores, which the frames have.
 * A flipped state alters no transfer until its line is used again, and a lost sharer none until a writer needs its token.
 */
function auditor(flipsStates: boolean) {
  const audit = { failed: false, stepsAtFiring: 0 };
  const tool: Tool = {
    name: 'auditor',
    needsInterpreter: true,
    attach(machine) {
      const system = memorySystemOf(machine);
      const { caches, home, lineBytes } = system;
      const isSound = (line: number, isBeingWritten = false) => {
        const latest = Buffer.from(
          machine.chip.arena.bytes.subarray(line * lineBytes, (line + 1) * lineBytes),
        );
        const slots = caches
          .map((cache) => ({ cache, slot: cache.tags.find(line) }))
          .filter(({ slot }) => slot !== ABSENT);
        const states = slots.map(({ cache, slot }) => cache.tags.state(slot));
        const sharers = states.filter((state) => state === SHARED).length;
        const copies = [
          ...slots.map(({ cache, slot }) => cache.dataOf(slot)),
          ...(isBeingWritten || states.includes(MODIFIED) ? [] : [home.dataOf(line)]),
        ];
        const believed = home.holdersOf(line);
        const counted =
          (believed.sharers === sharers || (flipsStates && believed.sharers > sharers)) &&
          Number(believed.exclusive) === states.length - sharers;
        return (
          counted &&
          copies.every((copy) => latest.equals(copy)) &&
          caches.every(({ time }) => time === home.time)
        );
      };
      // An evicted line keeps its tag until the request that evicts it is over. A late snoop has until the next.
      let [evicted, due] = [[] as number[], [] as number[]];
      system.watch({
        requested() {
          audit.failed ||= !due.splice(0).every((line) => isSound(line));
          if ((machine.attachments[0].statistics!() as { fired: number }).fired === 0) audit.stepsAtFiring++;
        },
        completed({ kind, line }) {
          if (kind.startsWith('put')) return void evicted.push(line);
          if (flipsStates)
            audit.failed ||= !isSound(line, kind !== 'read') || !evicted.every((each) => isSound(each));
          else due = [...evicted, line];
          evicted = [];
        },
      });
      return {};
    },
  };
  return { audit, tool };
}

describe('with tiny caches and no fault, every interval sums to zero', () => {
  it.each([1, 3, 16])('on %i cores', async (pairs) => {
    const { report } = await trial({
      program: workout(pairs, pairs < 16 ? 20 : 8),
      pairs,
      check: ['tcsc:interval=1'],
      maxInstructions: 1e6,
    });
    const { intervals, logicalSteps, transitions } = report.tools.tcsc as Statistics;
    expect(report).toMatchObject({ findings: [], exitCode: 0 });
    expect(intervals).toBe(logicalSteps + 1);
    const shared = pairs > 1 ? ['E->S', 'I->S', 'M->S', 'S->I', 'S->M'] : [];
    expect(Object.keys(transitions).sort()).toEqual(['E->I', 'I->E', 'I->M', 'M->I', ...shared].sort());
  });
});

it('does not notice stores that commit out of order', async () => {
  const { findings, fault } = await trial({ inject: 'sb-reorder', check: ['tcsc'], maxInstructions: 30_000 });
  expect(fault.fired).toBeGreaterThan(10);
  expect(findings).toEqual([]);
});

it('trips only the data signature for a flipped bit in a transfer, and locates it', async () => {
  const { findings, fault } = await trial({
    inject: 'msg-flip:message=response,field=data,opportunity=200',
    check: ['tcsc'],
    maxInstructions: 30_000,
  });
  const { core, address } = fault.firings[0];
  expect(findings).toMatchObject([{ kind: 'signature', core, address }]);
  expect(findings[0].message).toContain("the nodes' signatures (data) do not");
});

it.each([
  ['upgrade-skip:opportunity=20', 'access-without-tokens'],
  ['owner-silent:opportunity=20', 'token-without-data'],
  ['msg-flip:message=response,field=address,opportunity=20', 'token-without-data'],
  ['msg-flip:message=write-back,field=address,opportunity=20', 'token-without-data'],
  ['msg-duplicate:message=request,every=1', 'token-range'],
])('has a local check for %s: %s', async (inject, kind) => {
  expect((await trial({ inject, check: ['tcsc:stop=off'], maxInstructions: 8000 })).kinds).toContain(kind);
});

it('catches a line that flips from Modified to Exclusive, and is then shared with no write-back', async () => {
  const { kinds, fault } = await trial({ seed: 566, inject: 'state-flip:cycle=7295', check: ['tcsc'] });
  expect(fault.firings[0].effect).toBe('M became E');
  expect(kinds).toEqual(['token-without-data']);
});

it('misses no single fault that alters a transfer, and its signatures take about half an interval', async () => {
  const names = [
    'msg-flip',
    'msg-drop',
    'msg-misroute',
    'msg-duplicate',
    'snoop-drop',
    'snoop-delay',
    'owner-silent',
    'upgrade-skip',
    'state-flip',
  ];
  const interval = 100;
  const runs = { masked: 0, detected: 0, altered: 0 };
  const latencies = [];
  for (const seed of seeds(3 * names.length)) {
    const inject = `${names[seed % names.length]}:cycle=${5000 + new Random(seed, 'when').below(15_000)}`;
    const { audit, tool } = auditor(inject.startsWith('state-flip'));
    const { findings, fault } = await trial({
      seed,
      inject,
      check: [`tcsc:interval=${interval}`],
      tools: [tool],
      maxInstructions: 30_000,
    });
    if (audit.failed) expect(findings, `seed ${seed}, ${inject}`).not.toEqual([]);
    runs.altered += Number(audit.failed);
    runs[findings.length > 0 ? 'detected' : 'masked'] += fault.fired;
    const [, summedAt] = /zero at logical time (\d+)/.exec(findings[0]?.message) ?? [];
    if (summedAt && !inject.startsWith('state-flip')) latencies.push(Number(summedAt) - audit.stepsAtFiring);
  }
  const meanLatency = latencies.reduce((sum, steps) => sum + steps) / latencies.length / interval;
  if (process.env.DREM_SEEDS) console.log({ ...runs, bySignature: latencies.length, meanLatency });
  expect(runs.masked).toBeGreaterThan(0);
  expect(runs.altered).toBeGreaterThan(10);
  expect(meanLatency).toBeGreaterThan(0.25);
  expect(meanLatency).toBeLessThan(0.75);
}, 3_600_000);

it("reaches the paper's worst case of traffic when every miss evicts a clean line of 64 bytes, and stays below DVMC's", async () => {
  const program = programOf(
    `la s0, lines; ${repeat('again', 2000, 'ld t0, 0(s0); ld t0, 512(s0)')}; ${EXIT}\n.data\nlines: .zero 1024`,
  );
  const config = { lineBytes: 64, l1d: { sizeBytes: 512, ways: 1 } };
  const { report } = await trial({ program, config, pairs: 1, check: ['tcsc', 'dvmc'] });
  const { overhead, piggybackedOverhead } = (report.tools.tcsc as Statistics).traffic;
  expect(overhead).toBeCloseTo(0.1, 2);
  expect(piggybackedOverhead).toBeLessThan(0.05);
  expect((report.tools.dvmc as { coherence: Statistics }).coherence.traffic.overhead).toBeGreaterThan(
    overhead,
  );
});
