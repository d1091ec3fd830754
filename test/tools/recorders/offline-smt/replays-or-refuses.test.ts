/** A run that offline-smt records must replay. Any other is refused while the user can still choose another recorder. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { record } from '../../../../src/tools/recorders/record.js';
import { compileWithGlibc, scratchFolder } from '../../../support/guest.js';
import { racyRun } from '../../../support/racy-program.js';
import { GCC, describeWith } from '../../../support/tools.js';
import { expectRoundTrip, scratchFile } from '../harness.js';

const recorder = 'offline-smt';

describeWith([GCC], 'a page that is mapped twice', () => {
  const folder = scratchFolder();
  let program: string;
  beforeAll(() => {
    program = compileWithGlibc(join(import.meta.dirname, '../programs/two-mappings.c'), folder, ['-static']);
  });

  it.each(['sc', 'tso'] as const)('is replayed under %s, with every value of a race', async (memoryModel) => {
    const { report } = await expectRoundTrip({ program, recorder, memoryModel, mode: 'single' });
    expect(report.exitCode).toBe(0);
  });

  it('is refused at a load that is forwarded from a store through the other mapping', async () => {
    const options = { program, args: ['forward'], recorder, output: scratchFile() };
    await expect(
      record({ ...options, memoryModel: 'tso', config: { storeBuffer: { bypass: 0 } } }),
    ).rejects.toThrow(/through another mapping of that page.* Use another recorder, or --memory-model sc/);
    expect((await expectRoundTrip(options)).report.exitCode).toBe(0);
  });
});

it('a log that the solver gives up on does not replace an earlier recording', async () => {
  const [run, output] = [racyRun(1, { threads: 4, pairs: 4 }), scratchFile()];
  writeFileSync(output, 'earlier');
  await expect(record({ ...run, output, recorder: `${recorder}:b=50,guesses=0` })).rejects.toThrow(
    /could not replay this run, so it is not saved\. Region \d+ .* timed out.* more guesses/,
  );
  expect(readFileSync(output, 'utf8')).toBe('earlier');
});
