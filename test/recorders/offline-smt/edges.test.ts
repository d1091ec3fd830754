import { describe, expect, it } from 'vitest';
import { DremError } from '../../../src/common/errors.js';
import { Random } from '../../../src/common/random.js';
import { recorderFrom } from '../../../src/recorders/catalog.js';
import { StreamReader } from '../../../src/recorders/container/reader.js';
import { STRATA_STREAM } from '../../../src/recorders/offline-smt/strata-log.js';
import { threadStream } from '../../../src/recorders/offline-smt/thread-log.js';
import type { Recorder } from '../../../src/recorders/recorder.js';
import { replay } from '../../../src/recorders/replay/replay.js';
import { MAP, PROT, join, spawn, syscall } from '../../support/linux.js';
import { racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { EXIT, print, programOf, repeat } from '../../support/run-assembly.js';
import { expectRoundTrip, recordObserved, type Options } from '../harness.js';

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
