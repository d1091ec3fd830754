import { describe, it } from 'vitest';
import { racyRun, racyRunUnderTso } from '../support/racy-program.js';
import { seeds } from '../support/reference.js';
import { expectRoundTrip } from './harness.js';

describe('coreracer on racy programs', () => {
  it.each(seeds(12))('replays seed %i under SC', async (seed) => {
    await expectRoundTrip(racyRun(seed));
  });

  it.each(seeds(12))('replays seed %i under TSO', async (seed) => {
    await expectRoundTrip(racyRunUnderTso(seed));
  });
});
