/** A seed decides how every race resolves, and nothing else does. */
import { expect, it } from 'vitest';
import { runGuest } from '../../support/guest.js';
import { racyProgram, racyRun } from '../../support/racy-program.js';
import { seeds } from '../../support/reference.js';
import { collect } from '../../support/run-assembly.js';

it.each(seeds(3))('repeats program %i cycle for cycle', async (seed) => {
  const options = racyRun(seed);
  expect(await runGuest(options)).toEqual(await runGuest(options));
});

it('resolves the races of one program differently under different seeds', async () => {
  const { elf, pairs } = racyProgram(1, { threads: 4, pairs: 4, kernel: false });
  const digests = new Set<string>();
  for (let seed = 1; seed <= 6; seed++)
    digests.add((await runGuest({ program: elf, pairs, seed, strict: true })).stdout);
  expect(digests.size).toBe(6);
});

it.each(seeds(5))('gives program %i the same output and cycles with every probe attached', async (seed) => {
  // prettier-ignore
  const { probe, events } = collect(
    'retire', 'loadPerformed', 'storeRetired', 'storeCommitted', 'kernelAccess', 'busRequest', 'snoop', 'fill',
    'eviction', 'dependency', 'rendezvous', 'stall', 'syscall', 'contextSwitch', 'threadCreated', 'threadExited',
  );
  const options = racyRun(seed);
  expect(await runGuest({ ...options, probes: [probe] })).toEqual(await runGuest(options));
  expect(events.retire.length).toBeGreaterThan(0);
});
