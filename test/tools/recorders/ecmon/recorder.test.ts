import { describe, expect, it } from 'vitest';
import { packageFile } from '../../../../src/common/package-files.js';
import { recorderFrom } from '../../../../src/tools/recorders/catalog.js';
import { cacheEventHandlers } from '../../../../src/tools/recorders/ecmon/ecmon.js';
import { plainFeed } from '../../../../src/tools/recorders/dependence-log.js';
import { EdgeLogger } from '../../../../src/tools/recorders/ecmon/edge-logger.js';
import { record } from '../../../../src/tools/recorders/record.js';
import type { Recorder } from '../../../../src/tools/recorders/recorder.js';
import { Recording } from '../../../../src/tools/recorders/recording.js';
import { replayDependences } from '../../../../src/tools/recorders/replay/dependences.js';
import { Mismatch } from '../../../../src/tools/recorders/replay/mismatch.js';
import { replay } from '../../../../src/tools/recorders/replay/replay.js';
import { compileWithGlibc, scratchFolder } from '../../../support/guest.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { racyRun } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, repeat, runAssembly, type Options } from '../../../support/run-assembly.js';
import { GCC, describeWith } from '../../../support/tools.js';
import { ConflictChecker } from '../conflict-checker.js';
import { expectRoundTrip, recordObserved, scratchFile } from '../harness.js';
import { dawdle } from './support.js';

const [X, Y] = ['0(s0)', '32(s0)'];
const NO_EDGES = () => [].values();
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

describe('the reduced log', () => {
  it("implies every conflict, the kernel's included", async () => {
    let kernelRaces = 0;
    for (const seed of seeds(2)) {
      const checker = new ConflictChecker();
      const recorder = checker.around(recorderFrom(`ecmon:queue=${seed % 2 ? 64 : 1}`));
      const run = racyRun(seed, { pairs: 2 + (seed % 3), threads: 5, kernel: true });
      const { path, report } = await record({ ...run, mode: 'single', recorder, output: scratchFile() });
      const recording = new Recording(path);
      const uncovered = checker.uncovered(plainFeed(recording), () => false);
      recording.close();

      expect(uncovered.slice(0, 3), `seed ${seed}`).toEqual([]);
      expect((report.tools.ecmon as { skippedEdges: number }).skippedEdges).toBeGreaterThan(0);
      // These are the races that the order of visits alone leaves open. The kernel's accesses have no instruction.
      const open = checker.uncovered(NO_EDGES, () => false);
      kernelRaces += open.filter((edge) => edge.some(({ instruction }) => instruction === undefined)).length;
    }
    expect(kernelRaces).toBeGreaterThan(0);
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
    const program = compileWithGlibc(packageFile('test/tools/recorders/ecmon/programs/racing.c'), folder, [
      '-static',
    ]);
    const config = { l1d: { sizeBytes: 256, ways: 2 }, os: { timesliceCycles: 4000 } };
    const { path } = await expectRoundTrip({ program, pairs: 3, config, recorder: 'ecmon' }, seeds(2).length);

    const recorder: Recorder = {
      ...recorderFrom('ecmon'),
      replay: (stage) => replayDependences(stage, NO_EDGES),
    };
    await expect(replay({ recording: path, recorder })).rejects.toThrow(Mismatch);
  }, 600_000);
});
