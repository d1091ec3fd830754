/** The counts against the machine's own, on cores that contend. */
import { expect, it } from 'vitest';
import { hex } from '../../../../src/common/text.js';
import { run } from '../../../../src/index.js';
import type { DataEvent } from '../../../../src/machine/hooks/probe.js';
import { monitors } from '../../../../src/tools/monitors/catalog.js';
import type { Profile } from '../../../../src/tools/monitors/memprofile/memprofile.js';
import { TINY } from '../../../support/hardware-presets.js';
import { racyRun, racyRunUnderTso } from '../../../support/racy-program.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, repeat, runAssembly } from '../../../support/run-assembly.js';

/** Returns how many misaligned accesses and `sc`s the run had. */
async function expectExactCounts(seed: number) {
  const options = (seed % 2 ? racyRun : racyRunUnderTso)(seed, {
    threads: 16,
    pairs: 16,
    steps: 60,
    iterations: 3,
  });
  const words = new Map<string, { reads: number; writes: number }>();
  const seen = { reads: 0, writes: 0, misaligned: 0, conditional: 0 };
  const count = (kind: 'reads' | 'writes') => (event: DataEvent) => {
    const { replica, address, sizeBytes } = event;
    if (replica !== 'leader') return;
    seen[kind]++;
    if (address % sizeBytes) seen.misaligned++;
    for (let word = Math.floor(address / 4); 4 * word < address + sizeBytes; word++) {
      if (!words.has(hex(4 * word))) words.set(hex(4 * word), { reads: 0, writes: 0 });
      words.get(hex(4 * word))![kind]++;
    }
  };
  const retire = ({ mnemonic }: { mnemonic: string }) =>
    void (seen.conditional += +mnemonic.startsWith('sc.'));
  const report = await run({
    ...options,
    config: { ...options.config, ...TINY, lineBytes: 32 },
    tools: monitors('memprofile:top=1000000'),
    probes: [{ loadPerformed: count('reads'), storeCommitted: count('writes'), retire }],
  });

  const { loads, stores, hottestWords } = report.tools.memprofile as Profile;
  expect(report.exitCode).toBe(0);

  expect([loads, stores]).toEqual([seen.reads, seen.writes]);
  expect(new Map(hottestWords.map(({ address, reads, writes }) => [address, { reads, writes }]))).toEqual(
    words,
  );
  return seen;
}

it('counts exactly on 16 cores with tiny caches', { timeout: 600_000 }, async () => {
  const runs = [];
  for (const seed of seeds(2).slice(0, 100)) runs.push(await expectExactCounts(seed));
  expect(runs.some(({ misaligned, conditional }) => misaligned > 0 && conditional > 0)).toBe(true);
});

it('counts an AMO both ways, a failed sc not at all, and a misaligned access in each word', async () => {
  const body = 'amoadd.w t0, t0, (s0); sc.w t0, t0, (s0); lh t0, 3(s0)';
  const source = `la s0, pair; ${repeat('again', 5, body)}; ${EXIT}\n.data\npair: .dword 0`;
  const { report } = await runAssembly(source, { tools: monitors('memprofile') });
  expect((report.tools.memprofile as Profile).hottestWords).toMatchObject([
    { reads: 10, writes: 5 },
    { reads: 5, writes: 0 },
  ]);
});
