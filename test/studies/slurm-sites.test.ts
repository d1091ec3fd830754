/** What needs Slurm's database: other clusters and limits on submitted jobs. Scripts stand in for its commands. */
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { orderFor } from '../../src/studies/sweep/order.js';
import { runOnSlurm } from '../../src/studies/sweep/slurm.js';
import { scratchFolder } from '../support/guest.js';

const scratch = scratchFolder();
afterEach(() => void vi.unstubAllEnvs());

const OVER_LIMIT = `echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1`;
const USUAL = { scontrol: 'echo MaxArraySize = 1001', sbatch: 'echo 41', squeue: '', scancel: '' };

/** Starts a batch at a site with these commands. Its jobs are done when `finish` is called. */
function batchAt(site: Partial<typeof USUAL>, jobs: number, signal?: AbortSignal) {
  const folder = mkdtempSync(join(scratch, 'site-'));
  for (const [name, body] of Object.entries({ ...USUAL, ...site }))
    writeFileSync(join(folder, name), `#!/bin/sh\necho ${name} "$@" >>"$PATH/calls"\n${body}\n`, {
      mode: 0o755,
    });
  writeFileSync(join(folder, 'calls'), '');
  vi.stubEnv('PATH', folder);
  const orders = Array.from({ length: jobs }, (_, job) => orderFor('task', 'build', job, folder));
  const errors: (string | undefined)[] = [];
  return {
    errors,
    done: runOnSlurm({ orders, folder, signal, settle: (_, error) => errors.push(error) }),
    calls: (pattern: RegExp) => readFileSync(join(folder, 'calls'), 'utf8').match(pattern) ?? [],
    finish() {
      for (const { file } of orders) writeFileSync(file, '');
      writeFileSync(join(folder, 'finished'), '');
    },
  };
}

const FAR = {
  sbatch: 'echo "41;far"',
  squeue: `[ "$1" = --clusters=far ] || { echo 'Invalid job id specified' >&2; exit 1; }
    echo CLUSTER: far; [ -e "$PATH/finished" ] || echo 41_0`,
};
const PATIENCE = { timeout: 60_000, interval: 20 };

it('an array on another cluster is followed there, within the limits of each that might take it', async () => {
  vi.stubEnv('SBATCH_CLUSTERS', 'near,far');
  const scontrol = '[ "$1" = --clusters=far ] && echo MaxArraySize = 2 || echo MaxArraySize = 1001';
  const batch = batchAt({ ...FAR, scontrol }, 3);
  await vi.waitUntil(() => batch.calls(/squeue/g).length >= 2, PATIENCE);
  batch.finish();
  await batch.done;
  expect(batch.errors).toEqual([undefined, undefined, undefined]);
  expect(batch.calls(/--array=\S+/g)).toEqual(['--array=0-1', '--array=0-0']);
});

it('and is cancelled there', async () => {
  const interruption = new AbortController();
  const batch = batchAt(FAR, 1, interruption.signal);
  await vi.waitUntil(() => batch.calls(/sbatch/g).length > 0, PATIENCE);
  interruption.abort();
  await batch.done;
  expect(batch.calls(/scancel.*/g)).toEqual(['scancel --clusters=far 41']);
});

it('arrays shrink until a limit on submitted jobs admits them', async () => {
  const batch = batchAt({ sbatch: `case $3 in --array=0-[0-2]) echo 41;; *) ${OVER_LIMIT};; esac` }, 5);
  batch.finish();
  await batch.done;
  expect(batch.calls(/(?<=--array=)\S+/g)).toEqual(['0-4', '0-2', '0-1']);
  expect(batch.errors).toEqual(Array(5).fill(undefined));
});

it('a queue with no room at all says to wait', async () => {
  await expect(batchAt({ sbatch: OVER_LIMIT }, 2).done).rejects.toThrow(
    /QOSMaxSubmit.* Wait until there is room/,
  );
});
