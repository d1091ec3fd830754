import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { bundledGuest } from '../../../src/common/package-files.js';
import type { RunOptions } from '../../../src/index.js';
import { recorderFrom } from '../../../src/tools/recorders/catalog.js';
import { CHUNK_STREAM, readChunks } from '../../../src/tools/recorders/coreracer/chunk-log.js';
import { ChunkLogger, type EndCause } from '../../../src/tools/recorders/coreracer/chunk-logger.js';
import { replayChunks } from '../../../src/tools/recorders/coreracer/coreracer.js';
import { record } from '../../../src/tools/recorders/record.js';
import type { Recorder } from '../../../src/tools/recorders/recorder.js';
import { Recording } from '../../../src/tools/recorders/recording.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { runTranslated } from '../../support/translated.js';
import { expectRoundTrip, scratchFile } from './harness.js';
import { recordScript, type Scripted } from './scripted.js';

const CORERACER = recorderFrom('coreracer');
const TSO = { recorder: 'coreracer', memoryModel: 'tso' } as const;

const chunksOf = (recording: Recording) => [...readChunks(recording.log(CHUNK_STREAM), 256)];

/** As the paper writes them: the core, then (CS, RSW). */
const entriesOf = (recorded: Scripted) =>
  recorded
    .read(chunksOf)
    .filter(({ size }) => size > 0)
    .map(({ core, size, reorderedStores }) => `P${core} (${size},${reorderedStores})`);

describe("the paper's examples", () => {
  const FIGURE_3 = { ...TSO, threads: ['X=1; r=Y', 'Y=1; r=X'], order: '0 1 0 1 c0 c1' };

  it('Figure 3: both loads pass both stores', async () => {
    const recorded = await recordScript(FIGURE_3);
    expect(entriesOf(recorded)).toEqual(['P1 (1,1)', 'P0 (2,0)', 'P1 (1,0)']);
    expect(await recorded.replay()).toEqual({ values: [[0], [0]], mismatch: undefined });
    expect(recorded.statistics).toMatchObject({
      chunks: 3,
      tsoChunkShare: 1 / 3,
      rswHistogram: { 1: 1 },
      endCauses: { remoteWrite: 2, kernel: 1 },
    });
  });

  it('Figure 3 without RSW: both loads see 1, and the replay says so', async () => {
    const ignoringRsw: Recorder = {
      ...CORERACER,
      replay: (stage) =>
        replayChunks(
          stage,
          chunksOf(stage.recording).map((chunk) => ({ ...chunk, reorderedStores: 0 })),
        ),
    };
    const { values, mismatch } = await (await recordScript(FIGURE_3)).replay(ignoringRsw);
    expect(values).toEqual([[1], [1]]);
    expect(mismatch).toMatch(/does not match the recording in thread 0, on leader 0 .* registers differ/);
  });

  it('Figure 4: a chunk commits A and leaves B to the next', async () => {
    // The other core's read of A is what ends the first chunk.
    const recorded = await recordScript({
      ...TSO,
      threads: ['A=1; B=1; r=C; r=D', 'r=A; r=B'],
      order: '0 0 0 c0 0 1 1 c0',
    });
    expect(entriesOf(recorded)).toEqual(['P0 (3,1)', 'P1 (2,0)', 'P0 (1,0)']);
    expect(await recorded.replay()).toEqual({
      values: [
        [0, 0],
        [1, 0],
      ],
      mismatch: undefined,
    });
  });

  it('a chunk with no loads commits only as many stores as it counts, where Algorithm 2 commits all', async () => {
    const recorded = await recordScript({
      ...TSO,
      threads: ['A=1; B=1; r=C', 'C=1; r=A; r=B'],
      order: '0 0 0 1 c1 c0 1 1 c0',
    });
    expect(entriesOf(recorded)).toEqual(['P0 (1,2)', 'P0 (1,0)', 'P1 (3,0)', 'P0 (1,0)']);
    expect(await recorded.replay()).toEqual({ values: [[0], [1, 0]], mismatch: undefined });
  });
});

describe('what ends a chunk', () => {
  // C pushes A out of a cache of two lines. Core 1 then gets A Exclusive, and writes it with no request.
  const SILENT_WRITE = { threads: ['r=A; r=C; r=B', 'r=A; A=1; B=1'], order: '0 0 1 1 1 0', l1Lines: 2 };

  it('an eviction, since the line can then be written unseen', async () => {
    const recorded = await recordScript({ ...SILENT_WRITE, recorder: 'coreracer' });
    expect(entriesOf(recorded)).toEqual(['P0 (1,0)', 'P1 (3,0)', 'P0 (2,0)']);
    expect(await recorded.replay()).toEqual({ values: [[0, 0, 1], [0]], mismatch: undefined });
  });

  it('without that, the replay loads another value and says so', async () => {
    class Careless extends ChunkLogger {
      protected override end(core: number, cause: EndCause, ic: number) {
        if (cause !== 'eviction') super.end(core, cause, ic);
      }
    }
    const recorder: Recorder = {
      ...CORERACER,
      record: (session) => new Careless(session, { readBits: 1024, writeBits: 512 }),
    };
    // The first load goes to a register of its own, so that its value lasts until a digest.
    const threads = ['ld t1, 0(s0); r=C; r=B', SILENT_WRITE.threads[1]];
    const { values, mismatch } = await (await recordScript({ ...SILENT_WRITE, threads, recorder })).replay();
    expect(values[0]).toEqual([1, 0, 1]);
    expect(mismatch).toMatch(/registers differ/);
  });

  it('a remote read of a line that a straddling load pushed out itself', async () => {
    const threads = ['ld t1, 28(s0); r=C', 'r=A; sw x19, 28(s0); C=1'];
    const recorded = await recordScript({ threads, order: '0 1 1 1 0', l1Lines: 1, recorder: 'coreracer' });
    expect(entriesOf(recorded)).toEqual(['P0 (1,0)', 'P1 (2,0)', 'P1 (1,0)', 'P0 (1,0)']);
    expect(await recorded.replay()).toEqual({ values: recorded.values, mismatch: undefined });
  });

  it('a false hit in a small signature, which a remote read of a shared line otherwise is not', async () => {
    const script = { threads: ['A=1; r=B', 'r=B; r=C'], order: '0 0 1 1' };
    const causes = async (recorder: string) =>
      (await recordScript({ ...script, recorder })).statistics.endCauses;
    expect(await causes('coreracer')).toEqual({ kernel: 2 });
    expect(await causes('coreracer:writeBits=1')).toEqual({ kernel: 1, remoteRead: 1 });
  });

  it('and a full store buffer is counted as 32, not as 0', async () => {
    const threads = [`${'A=1; '.repeat(32)}r=B`, 'B=1; r=A'];
    const recorded = await recordScript({ ...TSO, threads, order: `${'0 '.repeat(33)}1 c1 1` });
    expect(entriesOf(recorded)[0]).toBe('P0 (1,32)');
    expect(await recorded.replay()).toEqual({ values: [[0], [0]], mismatch: undefined });
  });
});

describe('on the smallest hardware', () => {
  it.each(seeds(1))(
    'replays program %i with 64-bit signatures, four lines and a full buffer',
    async (seed) => {
      const options = racyRunUnderTso(seed, { threads: 5, pairs: 3, kernel: true });
      const config = {
        limits: options.config?.limits,
        l1d: { sizeBytes: 128, ways: 2 },
        storeBuffer: { entries: 2, drainCycles: 1000, bypass: 0 },
      };
      const { log } = await expectRoundTrip({
        ...options,
        config,
        recorder: 'coreracer:readBits=64,writeBits=64',
      });
      expect(log).toMatchObject({ rswHistogram: { 2: expect.any(Number) } });
    },
  );
});

describe('under the translator', () => {
  async function expectSameFile(options: RunOptions) {
    const interpreted = await record({ ...options, engine: 'interpreter', output: scratchFile() });
    const translated = await record({ ...options, output: scratchFile() }, async (final) => {
      const { report, regions } = await runTranslated(final);
      expect(regions).toBeGreaterThan(0);
      return report;
    });
    expect(translated.log).toEqual(interpreted.log);
    expect(readFileSync(translated.path).equals(readFileSync(interpreted.path))).toBe(true);
    await replay({ recording: translated.path });
  }

  it.each(seeds(1))('writes the same file as the interpreter for racy program %i', async (seed) => {
    await expectSameFile(racyRun(14 * seed, { threads: 3, steps: 12, iterations: 20 }));
    await expectSameFile(racyRunUnderTso(seed, { threads: 3, steps: 12, iterations: 20 }));
  });

  it('and for a workload whose misses are mostly handled in generated code', async () => {
    await expectSameFile({
      program: bundledGuest('radix'),
      args: ['2048', '2'],
      pairs: 2,
      mode: 'single',
      config: { l1d: { sizeBytes: 2048 } },
    });
  });
});
