/** Seeded racy programs on hardware that is pushed to its edges. DREM_SEEDS=100 is the long sweep. */
import { describe, expect, it } from 'vitest';
import { racyRun, racyRunUnderTso } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { expectRoundTrip } from './harness.js';

const EITHER_MODEL = [
  'coreracer',
  'coreracer:readBits=64,writeBits=64',
  'rtr',
  'rtr:variant=tr',
  'rtr:variant=unoptimized',
  'rtr:variant=fdr',
  'rtr:sets=1,ways=2,timestampBits=8',
];
const SC_ONLY = [
  'bus-log',
  'bus-log:merge=off,bufferEntries=32',
  'bus-log:order=slices,slices=2',
  'bus-log:order=slices',
  'bus-log:order=slices,slices=256',
];
const CASES = [
  ...[...EITHER_MODEL, ...SC_ONLY].map((recorder) => ({ recorder, model: 'SC', runOf: racyRun })),
  ...EITHER_MODEL.map((recorder) => ({ recorder, model: 'TSO', runOf: racyRunUnderTso })),
];

describe.each(CASES.map((each, index) => ({ ...each, index })))('$recorder under $model', (each) => {
  const { recorder, runOf, index } = each;
  // Each case starts elsewhere, so that a few seeds apiece still meet every hardware preset.
  it.each(seeds(1).map((seed) => seed + 3 * index))('replays program %i', async (seed) => {
    const { report } = await expectRoundTrip({ ...runOf(seed), recorder });
    expect(report).toMatchObject({ outcome: 'exited', exitCode: 0 });
  });
});
