import { chmodSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeMulti } from '@msgpack/msgpack';
import { beforeAll, describe, expect, it } from 'vitest';
import { describeEvidence } from '../../../src/cli/text/divergence.js';
import { describeContents } from '../../../src/cli/text/recording.js';
import { describeEnding } from '../../../src/cli/text/summary.js';
import { DremError } from '../../../src/common/errors.js';
import { Random } from '../../../src/common/random.js';
import { BLOCK_BYTES, MAGIC } from '../../../src/tools/recorders/container/format.js';
import { ContainerReader } from '../../../src/tools/recorders/container/reader.js';
import { ContainerWriter } from '../../../src/tools/recorders/container/writer.js';
import { inspectRecording } from '../../../src/tools/recorders/inspect.js';
import { record } from '../../../src/tools/recorders/record.js';
import { replay } from '../../../src/tools/recorders/replay/replay.js';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { scratchFile } from './harness.js';
import { readStreams, withValue, writeStreams, type Tree } from './streams.js';

function fileOf(bytes: Uint8Array) {
  const path = scratchFile();
  writeFileSync(path, bytes);
  return path;
}

const SHAPE = { threads: 3, pairs: 2, steps: 10, iterations: 2, kernel: true };
const FIXTURES = join(import.meta.dirname, 'fixtures');
const recordings: string[] = [];
beforeAll(async () => {
  const runs = {
    coreracer: racyRunUnderTso(1, SHAPE),
    rtr: racyRunUnderTso(6, SHAPE),
    'bus-log:order=slices': racyRun(3, SHAPE),
    // This one ends in a divergence.
    'bus-log': { ...racyRun(14, SHAPE), mode: 'unordered' as const },
  };
  for (const [recorder, options] of Object.entries(runs))
    recordings.push((await record({ ...options, recorder, output: scratchFile() })).path);
});

describe('the container', () => {
  it('gives back numbers and bytes, across blocks and interleaved streams', () => {
    const numbers = [0, 127, 128, 2 ** 32, Number.MAX_SAFE_INTEGER];
    const long = new Random(1, 'bytes').bytes(2 * BLOCK_BYTES + 5);
    const path = scratchFile();
    const writer = new ContainerWriter(path);
    for (const number of numbers) {
      writer.stream('a').uint(number);
      writer.stream('b').bytes(long);
      writer.stream('a').int(-Math.floor(number / 2) || 0);
    }
    writer.commit();
    const reader = new ContainerReader(path);
    const [a, b] = [reader.stream('a'), reader.stream('b')];
    for (const number of numbers) {
      expect([a.uint(), a.int()]).toEqual([number, -Math.floor(number / 2) || 0]);
      expect(Buffer.compare(b.bytes(long.length), long)).toBe(0);
    }
    expect([a.atEnd, b.atEnd, reader.stream('never written').atEnd]).toEqual([true, true, true]);
    reader.close();
  });

  it('is a sequence of values that any MessagePack decoder reads', () => {
    const [name, version, ...frames] = decodeMulti(readFileSync(recordings[0]));
    expect([name, version]).toEqual(['drem-recording', 2]);
    for (const frame of frames)
      expect(frame).toEqual([expect.any(Number), expect.any(Number), expect.any(Uint8Array)]);
  });

  it('is written as it grows, beside a destination that stays as it was until the end', () => {
    const path = fileOf(Buffer.from('earlier'));
    const temporaries = () => readdirSync(dirname(path)).filter((name) => name.endsWith('.tmp'));
    const writer = new ContainerWriter(path);
    writer.stream('a').raw(new Random(1, 'bytes').bytes(3 * BLOCK_BYTES + 1));
    expect(readFileSync(`${dirname(path)}/${temporaries()[0]}`).length).toBeGreaterThan(3 * BLOCK_BYTES);
    writer.close();
    expect([readFileSync(path, 'utf8'), temporaries()]).toEqual(['earlier', []]);
  });

  it('stays private when it replaces a private file', () => {
    const path = fileOf(Buffer.from('earlier'));
    chmodSync(path, 0o600);
    new ContainerWriter(path).commit();
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });
});

describe('the reader refuses', () => {
  const open = (bytes: Uint8Array) => () => inspectRecording(fileOf(bytes));

  it('a file that is cut anywhere', () => {
    const bytes = readFileSync(recordings[0]);
    for (let length = bytes.length - 1; length > 0; length -= length > bytes.length - 20 ? 1 : 211)
      expect(open(bytes.subarray(0, length))).toThrow('it is truncated');
  });

  it('a file with any bit changed', () => {
    const [bytes, random] = [readFileSync(recordings[0]), new Random(1, 'bits')];
    for (let at = 0; at < bytes.length; at += at < 40 ? 1 : 1 + random.below(200))
      expect(open(bytes.with(at, bytes[at] ^ (1 << random.below(8)))), `byte ${at}`).toThrow(DremError);
  });

  it('a newer format, something else, and a file that goes on', () => {
    const bytes = readFileSync(recordings[0]);
    expect(open(bytes.with(MAGIC.length + 1, 3))).toThrow(/format version 3, which is newer .* Upgrade drem/);
    expect(open(Buffer.from('#!/bin/sh\n'))).toThrow('is not a recording');
    expect(open(Buffer.concat([bytes, bytes]))).toThrow('goes on after its end');
  });
});

describe('a replay', () => {
  const replayOf = (recording: string) => replay({ recording, followers: true });

  it('does not use the seed', async () => {
    await replayOf(withValue(recordings[0], 'trailer', ({ report }) => delete (report as Tree).seed));
    expect(inspectRecording(recordings[0])).not.toHaveProperty('seed');
  });

  it('names the range of memory whose final digest differs', async () => {
    const streams = readStreams(recordings[0]);
    const digests = streams.get('memory/0')!;
    streams.set('memory/0', digests.with(-1, digests.at(-1)! ^ 1));
    await expect(replayOf(writeStreams(streams))).rejects.toThrow(
      /at its end: the leader's memory differs from 0x\w+ to 0x\w+, in "\[stack\]"/,
    );
  });

  it('says so when the log ends before the run', async () => {
    const streams = readStreams(recordings[3]);
    streams.set('log/records', streams.get('log/records')!.subarray(0, 20));
    await expect(replayOf(writeStreams(streams))).rejects.toThrow('the log ends before the run did');
  });

  it('still opens when a tool has made the report too large to keep whole', async () => {
    const verbose = {
      name: 'verbose',
      needsInterpreter: false,
      attach: () => ({ statistics: () => 'x'.repeat(2 ** 23) }),
    };
    const { path } = await record({ ...racyRun(1, SHAPE), tools: [verbose], output: scratchFile() });
    expect(Object.keys((await replayOf(path)).report.tools)).toEqual(['coreracer']);
  });

  it('refuses a seed that is no whole number', async () => {
    await expect(replay({ recording: recordings[0], scheduleSeed: 0.5 })).rejects.toThrow(
      'seed cannot be 0.5',
    );
  });

  it.each<[string, (trailer: { scene: Tree; report: { divergence: { at: Tree } & Tree } }) => unknown]>([
    ['report.divergence.at.demangled', ({ report }) => (report.divergence.at.demangled = 7)],
    ['report.divergence.input', ({ report }) => (report.divergence.input = 'x')],
    ['scene.checkpoints', ({ scene }) => (scene.checkpoints = new Array(200_000).fill(0))],
  ])('refuses a trailer with a bad %s', async (member, change) => {
    const path = withValue(join(FIXTURES, 'coreracer-attack.drem'), 'trailer', (value) =>
      change(value as never),
    );
    await expect(replayOf(path)).rejects.toThrow(`has a bad ${member}`);
  });

  it('refuses a recorder that it does not know', async () => {
    const path = withValue(recordings[0], 'header', ({ recorder }) => ((recorder as Tree).name = 'future'));
    await expect(replayOf(path)).rejects.toThrow('There is no recorder "future"');
  });
});

describe('fuzzing behind good checksums', () => {
  const HUGE = [0xff, 0xff, 0xff, 0xff, 0x0f];
  const ODD_VALUES = [null, -1, 0, 0.5, 17, 2 ** 40, '', 'x', [], [[]], {}, true];

  function mutate(bytes: Uint8Array, random: Random) {
    const at = random.below(random.below(2) ? bytes.length : Math.min(bytes.length, 400));
    const inserted = [
      [],
      [random.below(256)],
      [bytes[at] ^ (1 << random.below(8))],
      HUGE,
      [0xdd, ...HUGE],
      [0xd4, 0x72, 0x40],
    ];
    const rest = random.below(8) === 0 ? [] : bytes.subarray(at + random.below(2) + random.below(2));
    return Uint8Array.from([...bytes.subarray(0, at), ...inserted[random.below(inserted.length)], ...rest]);
  }

  function replaceMember(value: Tree, random: Random) {
    const keys = Object.keys(value);
    const key = keys[random.below(keys.length)];
    if (typeof value[key] === 'object' && value[key] && random.below(4) > 0)
      replaceMember(value[key] as Tree, random);
    else value[key] = ODD_VALUES[random.below(ODD_VALUES.length)];
  }

  it.each(seeds(3))('ends in a replay or a plain refusal, in little memory, for seed %i', async (seed) => {
    const random = new Random(seed, 'fuzz');
    // The fixtures add the other recorders, and a divergence that replay must reach.
    const others = ['ecmon', 'offline-smt-tso', 'coreracer-attack'].map((name) =>
      join(FIXTURES, `${name}.drem`),
    );
    const originals = [...recordings, ...others];
    let refused = 0;
    for (let round = 0; round < 20; round++) {
      const original = originals[random.below(originals.length)];
      const streams = readStreams(original);
      const name = [...streams.keys()][random.below(streams.size)];
      const path =
        round % 4 === 0
          ? withValue(original, round % 8 ? 'header' : 'trailer', (value) => replaceMember(value, random))
          : writeStreams(streams.set(name, mutate(streams.get(name)!, random)));
      const before = process.memoryUsage.rss();
      try {
        describeContents(inspectRecording(path));
        const { report } = await replay({ recording: path, followers: round % 2 === 0 });
        describeEnding(report);
        if (report.divergence) describeEvidence(report.divergence);
      } catch (error) {
        if (!(error instanceof DremError)) throw error;
        refused++;
      }
      expect(process.memoryUsage.rss() - before).toBeLessThan(2 ** 28);
    }
    expect(refused).toBeGreaterThan(0);
  });
});
