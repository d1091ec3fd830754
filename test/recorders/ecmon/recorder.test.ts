import { describe, expect, it } from 'vitest';
import { packageFile } from '../../../src/common/package-files.js';
import type { AccessEvent } from '../../../src/machine/probe.js';
import { recorderFrom } from '../../../src/recorders/catalog.js';
import { cacheEventHandlers } from '../../../src/recorders/ecmon/ecmon.js';
import { EdgeLogger } from '../../../src/recorders/ecmon/edge-logger.js';
import type { Recorder } from '../../../src/recorders/recorder.js';
import { Recording } from '../../../src/recorders/recording.js';
import { plainFeed, replayDependences } from '../../../src/recorders/replay/dependences.js';
import { Mismatch } from '../../../src/recorders/replay/mismatch.js';
import { replay } from '../../../src/recorders/replay/replay.js';
import { compileWithGlibc, scratchFolder } from '../../support/guest.js';
import { join, spawn, syscall } from '../../support/linux.js';
import { racyRun } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { EXIT, repeat, runAssembly, type Options } from '../../support/run-assembly.js';
import { GCC, describeWith } from '../../support/tools.js';
import { expectRoundTrip, recordObserved } from '../harness.js';
import { dawdle } from './support.js';

const [X, Y] = ['0(s0)', '32(s0)'];
const LATER = dawdle(10_000);

/** Private loads, which bring a core's count of accesses up by this much. */
let labels = 0;
const pad = (accesses: number) => repeat(`pad${labels++}`, accesses, 'ld t0, 64(s0)');

/** The edges between P1 and P2, which are cores 1 and 2, in their counts of accesses. */
async function edgesOf(first: string, second: string, reduces: boolean, options: Options = {}) {
  const edges: string[] = [];
  const logger = new EdgeLogger({
    ...{ cores: 3, reduces, cycles: 0, countOf: () => 0 },
    log({ sourceCore, sourceCount, core, count }) {
      if (sourceCore > 0 && core > 0) edges.push(`(P${sourceCore},${sourceCount}) (P${core},${count})`);
    },
  });
  const exit = syscall('exit', 0);
  await runAssembly(
    `la s0, data; ${spawn('p1', 'ids')}; ${spawn('p2', 'ids + 32')}; ${join('ids')}; ${join('ids + 32')}; ${EXIT}
    p1: ${first}; ${exit}
    p2: ${second}; ${exit}
    .data
    data: .zero 256
    ids: .zero 64`,
    { mode: 'single', pairs: 3, tools: [cacheEventHandlers([logger])], ...options },
  );
  return edges;
}

describe("the paper's examples of recording", () => {
  const figure5 = (reduces: boolean) =>
    edgesOf(
      `${pad(99)}; sd s0, ${X}; ${pad(24)}; ld t0, ${Y}`,
      `${LATER}; ${pad(174)}; sd s0, ${Y}; ${pad(24)}; ld t0, ${X}`,
      reduces,
    );

  it('Figure 5 logs one edge, and two without reduction', async () => {
    expect(await figure5(true)).toEqual(['(P1,125) (P2,175)']);
    expect(await figure5(false)).toEqual(['(P1,125) (P2,175)', '(P1,100) (P2,200)']);
  });

  it('an evicted write is still the source of a later read (section 4.2.1)', async () => {
    const edges = await edgesOf(
      `${pad(99)}; sd s0, ${X}; ld t0, 128(s0)`,
      `${LATER}; ${pad(199)}; ld t0, ${X}`,
      true,
      {
        config: { l1d: { sizeBytes: 128, ways: 1 } },
      },
    );
    expect(edges).toEqual(['(P1,100) (P2,200)']);
  });

  it('an edge names the store whose value was read, wherever the read lands (Figure 6(a))', async () => {
    const values = new Set<bigint>();
    for (let delay = 1; delay < 200; delay += 23) {
      // P1's access number n stores n.
      let read = 0n;
      const [edge] = await edgesOf(
        `${dawdle(3000)}; li t1, 0; ${repeat('count', 600, `addi t1, t1, 1; sd t1, ${X}`)}`,
        `${dawdle(3800 + delay)}; ld t0, ${X}`,
        true,
        {
          config: { quantumCycles: 1 },
          probes: [{ loadPerformed: ({ core, value }) => void (core === 2 && (read = value)) }],
        },
      );
      expect(edge).toBe(`(P1,${read}) (P2,1)`);
      values.add(read);
    }
    expect(values.size).toBeGreaterThan(5);
  });
});

/** Makes a recorder keep every access, with the step that made it, for the oracle. */
function watched(spec: string) {
  const inner = recorderFrom(spec);
  const accesses: {
    core: number;
    step: number;
    address: number;
    sizeBytes: number;
    isWrite: boolean;
    byKernel: boolean;
  }[] = [];
  const recorder: Recorder = {
    ...inner,
    record(session) {
      const logger = inner.record(session);
      const note = ({ replica, core, address, sizeBytes }: AccessEvent, isWrite: boolean) => {
        const [step, byKernel] = [session.position(core) + 1, session.isVisiting(core)];
        if (replica === 'leader') accesses.push({ core, step, address, sizeBytes, isWrite, byKernel });
      };
      const probe = {
        loadPerformed: (event: AccessEvent) => note(event, false),
        storeCommitted: (event: AccessEvent) => note(event, true),
        kernelAccess: (event: AccessEvent & { isWrite: boolean }) => note(event, event.isWrite),
      };
      return { ...logger, probes: [...(logger.probes ?? []), probe] };
    },
  };
  return { recorder, accesses };
}

/** For a core's step: the latest step of each other core that the logged edges put before it. */
function vectorClocks(path: string, pairs: number) {
  const recording = new Recording(path);
  const cores = [...Array(pairs).keys()];
  const edges = cores.map((core) =>
    cores
      .flatMap((from) =>
        [...{ [Symbol.iterator]: () => plainFeed(recording)(core, from) }].map((edge) => ({ from, ...edge })),
      )
      .sort((a, b) => a.destination - b.destination),
  );
  recording.close();
  /** For each core, its clock after none of its edges, one, and so on. */
  const clocks = cores.map(() => [cores.map(() => 0)]);
  return function clockAt(core: number, step: number): number[] {
    const [own, count] = [
      clocks[core],
      edges[core].findLastIndex(({ destination }) => destination <= step) + 1,
    ];
    while (own.length <= count) {
      const { from, source } = edges[core][own.length - 1];
      const theirs = clockAt(from, source).with(from, source);
      own.push(own[own.length - 1].map((latest, other) => Math.max(latest, theirs[other])));
    }
    return own[count];
  };
}

describe('the reduced log', () => {
  it.each(seeds(4))('implies every conflict between two cores, byte by byte, for seed %i', async (seed) => {
    const { recorder, accesses } = watched(`ecmon:queue=${seed % 2 ? 64 : 1}`);
    const { path, report } = await expectRoundTrip({
      ...racyRun(seed, { pairs: 2 + (seed % 3), threads: 5, kernel: true }),
      recorder,
    });
    const clockAt = vectorClocks(path, report.pairs);
    const unordered: object[] = [];
    const conflicts = { user: 0, kernel: 0 };
    const bytes = new Map<number, typeof accesses>();
    for (const access of accesses) {
      for (let at = access.address; at < access.address + access.sizeBytes; at++) {
        const since = bytes.get(at) ?? [];
        for (const earlier of since.filter(
          ({ core, isWrite }) => core !== access.core && (isWrite || access.isWrite),
        )) {
          conflicts[
            (earlier.byKernel && earlier.isWrite) || (access.byKernel && access.isWrite) ? 'kernel' : 'user'
          ]++;
          if (clockAt(access.core, access.step)[earlier.core] < earlier.step)
            unordered.push({ earlier, access });
        }
        const kept = access.isWrite
          ? []
          : since.filter(({ core, isWrite }) => isWrite || core !== access.core);
        bytes.set(at, [...kept, access]);
      }
    }
    expect(unordered.slice(0, 1)).toEqual([]);
    expect(Math.min(conflicts.user, conflicts.kernel)).toBeGreaterThan(0);
    expect(report.tools.ecmon).toMatchObject({
      skippedEdges: expect.toSatisfy((count: number) => count > 0),
    });
  });

  it('has a cut for each event that overflows the queue', async () => {
    const { report } = await expectRoundTrip(
      { ...racyRun(14, { pairs: 4, threads: 4 }), recorder: 'ecmon:queue=1' },
      3,
    );
    expect((report.tools.ecmon as { cuts: number }).cuts).toBeGreaterThan(0);
  });

  it('is refused under TSO, with the reason', async () => {
    const options = { ...racyRun(1), recorder: 'ecmon', memoryModel: 'tso' as const };
    await expect(recordObserved(options)).rejects.toThrow(/total store order.*cycles/);
  });
});

describeWith([GCC], 'a racy pthread program, with tiny L1s and more threads than cores', () => {
  const folder = scratchFolder();

  it('replays under other seeds with the same load values, and diverges without its log', async () => {
    const program = compileWithGlibc(packageFile('test/recorders/ecmon/programs/racing.c'), folder);
    const config = { l1d: { sizeBytes: 256, ways: 2 }, os: { timesliceCycles: 4000 } };
    const { path } = await expectRoundTrip({ program, pairs: 3, config, recorder: 'ecmon' }, seeds(2).length);

    const recorder: Recorder = {
      ...recorderFrom('ecmon'),
      replay: (stage) => replayDependences(stage, () => [].values()),
    };
    await expect(replay({ recording: path, recorder })).rejects.toThrow(Mismatch);
  }, 600_000);
});
