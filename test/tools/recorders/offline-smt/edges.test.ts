import { existsSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DremError } from '../../../../src/common/errors.js';
import { Random } from '../../../../src/common/random.js';
import { recorderFrom } from '../../../../src/tools/recorders/catalog.js';
import { StreamReader } from '../../../../src/tools/recorders/container/reader.js';
import { ContainerWriter } from '../../../../src/tools/recorders/container/writer.js';
import { MissLogger } from '../../../../src/tools/recorders/offline-smt/miss-logger.js';
import { budgetOf, replayAlone } from '../../../../src/tools/recorders/offline-smt/solo-replay.js';
import {
  LIMITS,
  STRATA_STREAM,
  StrataLogWriter,
} from '../../../../src/tools/recorders/offline-smt/strata-log.js';
import { ThreadLogWriter, threadStream } from '../../../../src/tools/recorders/offline-smt/thread-log.js';
import { record } from '../../../../src/tools/recorders/record.js';
import type { Recorder } from '../../../../src/tools/recorders/recorder.js';
import { Recording } from '../../../../src/tools/recorders/recording.js';
import { replay } from '../../../../src/tools/recorders/replay/replay.js';
import { MAP, PROT, join, spawn, syscall } from '../../../support/linux.js';
import { racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, print, programOf, repeat } from '../../../support/run-assembly.js';
import { readStreams } from '../streams.js';
import { expectRoundTrip, recordObserved, scratchFile, type Options } from '../harness.js';

const recorder = 'offline-smt';
const SMALL = { limits: { memoryBytes: 2 ** 22 } };
const MREMAP = 216;
const MAY_MOVE_TO_FIXED = 3;

const optionsFor = (source: string): Options => ({
  program: programOf(source),
  diversity: 'page',
  config: SMALL,
  recorder,
});

async function wordsOf(source: string) {
  const bytes = Buffer.from((await expectRoundTrip(optionsFor(source))).observer.text.stdout, 'latin1');
  return Array.from({ length: bytes.length / 8 }, (_, i) => Number(bytes.readBigInt64LE(8 * i)));
}

describe('memory that changes with no store', () => {
  const MAP_PAGES = `${syscall('mmap', 0, 8192, PROT.all, MAP.anonymous, -1, 0)}; mv s0, a0`;

  it('is logged again after its page is discarded', async () => {
    const source = `${MAP_PAGES}; li t0, 7; sd t0, 0(s0); ${syscall('madvise', 's0', 4096, 4)}; ld s1, 0(s0)`;
    expect(await wordsOf(`${source}; ${print('s1')}; ${EXIT}`)).toEqual([0]);
  });

  it('is logged again after its cached frame moves to another address', async () => {
    const source = `${MAP_PAGES}; li t0, 4096; add s2, s0, t0; li t0, 7; sd t0, 0(s0); sd zero, 0(s2)
      mv a0, s0; li a1, 4096; li a2, 4096; li a3, ${MAY_MOVE_TO_FIXED}; mv a4, s2; li a7, ${MREMAP}; ecall
      ld s1, 0(s2)`;
    expect(await wordsOf(`${source}; ${print('s1')}; ${EXIT}`)).toEqual([7]);
  });

  it('is logged again as code, each time that the program rewrites it', async () => {
    // The function is "li a0, value; ret". Running the second word in between logs the line with the other value.
    const call = (value: number, offset = 0) =>
      `li t0, ${(value << 20) | 0x513}; sw t0, 0(s0); fence.i; li a0, 0; jalr ra, ${offset}(s0)`;
    const source = `${MAP_PAGES}; li t0, 0x8067; sw t0, 4(s0); sw t0, 8(s0)
      ${call(1)}; mv s1, a0; ${call(2, 8)}; ${call(1)}; mv s2, a0; ${call(3)}; mv s3, a0`;
    expect(await wordsOf(`${source}; ${print('s1', 's2', 's3')}; ${EXIT}`)).toEqual([1, 1, 3]);
  });
});

describe('offline-smt', () => {
  it('replays to the same divergence', async () => {
    // The low bits of an address differ between the replicas, and so does the jump.
    const source = `la t0, data; sd t0, 0(t0); lwu t1, 0(t0); jr t1\n.data\ndata: .zero 8`;
    const { report } = await expectRoundTrip({ ...optionsFor(source), memoryModel: 'tso' });
    expect(report.outcome).toBe('diverged');
  });

  it('refuses a run with more threads than it can replay', async () => {
    const source = `${repeat('each', 2048, `${spawn('child', 'id')}; ${join('id')}`)}; ${EXIT}
      child: ${syscall('exit', 0)}\n.data\nid: .zero 8`;
    await expect(recordObserved({ ...optionsFor(source), mode: 'single' })).rejects.toThrow(
      /at most 2,048 threads/,
    );
  });

  it('meets a log that passes its checksums but is wrong with an error, or else with the same run', async () => {
    const run = racyRunUnderTso(3, { threads: 3, pairs: 3, iterations: 2 });
    const { path } = await recordObserved({ ...run, recorder });
    const inner = recorderFrom(recorder);
    const problems = new Set<string>();
    for (const seed of seeds(24)) {
      const random = new Random(seed, 'wrong logs');
      const victim = seed % 2 ? STRATA_STREAM : threadStream(random.below(3));
      const tampering: Recorder = {
        ...inner,
        replay(stage) {
          const { recording } = stage;
          const [log, bytes] = [recording.log.bind(recording), [] as number[]];
          for (const stream = log(victim); !stream.atEnd;) bytes.push(stream.byte());
          bytes[random.below(bytes.length)] ^= 1 + random.below(255);
          const wrong = new StreamReader([Uint8Array.from(bytes)].values(), (reason) =>
            recording.damaged(reason),
          );
          recording.log = (name) => (name === victim ? wrong : log(name));
          return inner.replay(stage);
        },
      };
      await replay({ recording: path, recorder: tampering }).catch((error: unknown) => {
        expect(error, `seed ${seed}`).toBeInstanceOf(DremError);
        problems.add(/has no order|is damaged|does not match/.exec(String(error))?.[0] ?? String(error));
      });
    }
    expect([...problems].sort()).toEqual(['does not match', 'has no order', 'is damaged']);
  });
});

describe("offline-smt's limits", () => {
  /** Reaching the real ones takes seconds. */
  const recordWithin = (limits: Partial<typeof LIMITS>, source: string, output = scratchFile()) => {
    const lowered: Recorder = {
      ...recorderFrom(recorder),
      record: (session) => new MissLogger(session, 10, { ...LIMITS, ...limits }),
    };
    return record({ ...optionsFor(source), recorder: lowered, output });
  };

  it('admit a run with just as many accesses, and stop an endless one at the next, with no file', async () => {
    await recordWithin({ operations: 1000 }, `${repeat('each', 1000, 'sd zero, -8(sp)')}; ${EXIT}`);
    const output = scratchFile();
    await expect(recordWithin({ operations: 1000 }, '1: sd zero, -8(sp); j 1b', output)).rejects.toThrow(
      'offline-smt can replay at most 1,000 loads and stores, and this run has more. Use another recorder',
    );
    expect(existsSync(output)).toBe(false);
  });

  it('stop a run that makes endless system calls and no access', async () => {
    await expect(recordWithin({ landmarks: 100 }, `1: ${syscall('getpid')}; j 1b`)).rejects.toThrow(
      'at most 100 strata, visits and lines of memory',
    );
  });

  it('stop a run that logs too many lines', async () => {
    await expect(recordWithin({ lines: 50 }, '1: addi sp, sp, -64; ld t0, 0(sp); j 1b')).rejects.toThrow(
      'at most 50 logged lines',
    );
  });

  it('refuse a log of lines that no instruction touches, at the first line too many', async () => {
    const { path } = await recordWithin({}, EXIT);
    const container = new ContainerWriter(path);
    const name = `log/${threadStream(0)}`;
    for (const [each, bytes] of readStreams(path)) if (each !== name) container.stream(each).raw(bytes);
    const log = new ThreadLogWriter(container.stream(name), 32);
    for (let n = 0; n < 100; n++)
      log.write(0, { kind: 'code', address: n * 4096, bytes: new Uint8Array(32) });
    container.commit();
    const replayWithin = (lines: number) => {
      const recording = new Recording(path);
      onTestFinished(() => recording.close());
      return replayAlone(recording, 0, { ...budgetOf(recording), lines });
    };
    expect(replayWithin(100)).toEqual([]);
    expect(() => replayWithin(99)).toThrow('the logs hold more than');
  });

  it('refuse a file whose strata count too many accesses, before any thread is replayed', async () => {
    const { path } = await recordWithin({}, EXIT);
    const container = new ContainerWriter(path);
    for (const [name, bytes] of readStreams(path))
      if (!name.startsWith('log/')) container.stream(name).raw(bytes);
    const marks = [0, 1].map((core) => ({ core, thread: core, retired: 2 ** 21 + core, buffered: 0 }));
    new StrataLogWriter(container.stream('log/strata')).write({ kind: 'stratum', marks });
    container.commit();
    await expect(replay({ recording: path })).rejects.toThrow('has more than 4,194,304 loads and stores');
  });
});
