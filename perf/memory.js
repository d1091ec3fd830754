/**
 * The peak resident memory of `drem run`: for a small program on 16 pairs, and for a run that keeps the kernel
 * busy, at its usual length and at ten times that. That part needs riscv64-linux-gnu-gcc.
 *
 * Then the live memory under each checker, as a run goes on. A peak would not do there: it counts the
 * garbage that gathers between the host's full collections, and so rises for a while with no leak.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { CHECKERS } from '../dist/src/tools/checkers/catalog.js';
import { formatTable } from '../dist/src/common/table.js';
import { bundledGuest } from '../dist/src/index.js';

const CLI = join(import.meta.dirname, '../dist/bin/drem.js');
const CHURN = join(import.meta.dirname, 'churn.c');
const SMALL = join(import.meta.dirname, '../test/corpus/programs/barriers.c');
const MAX_SMALL_MB = 500;
/** Long enough for the host's compiler and young generation to have reached their full size. */
const USUAL_ROUNDS = 300;
const MAX_GROWTH = 1.15;

const SAMPLER = join(import.meta.dirname, 'live-memory.js');
/** It has touched all its pages before the first milestone, and is still running at the last. */
const STEADY_GUEST = [bundledGuest('molecules'), '400', '4'];
const MILESTONES = [6e6, 18e6, 36e6];
const MAX_LIVE_GROWTH_MB = 1;

const REPORT_PEAK = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));`;

function measure(title, ...args) {
  const { status, output } = spawnSync(
    process.execPath,
    ['--import', REPORT_PEAK, CLI, 'run', '-q', ...args],
    {
      stdio: ['ignore', 'ignore', 'inherit', 'pipe'],
    },
  );
  if (status !== 0) process.exit(status ?? 1);
  const megabytes = (Number(output[3]) * 1024) / 1e6;
  console.log(`${title.padEnd(44)}${megabytes.toFixed(0).padStart(5)} MB`);
  return megabytes;
}

function sampleLive(checker) {
  const args = ['--expose-gc', SAMPLER, checker, MILESTONES.join(), ...STEADY_GUEST];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

function verify(holds, claim) {
  console.log(`${holds ? 'ok' : 'FAILED'}: ${claim}`);
  if (!holds) process.exitCode = 1;
}

const small = measure('16 threads on 16 pairs', '--pairs', '16', SMALL, '16');
const [usual, long] = [USUAL_ROUNDS, 10 * USUAL_ROUNDS].map((rounds) =>
  measure(`${rounds} rounds of churn.c on 4 pairs`, CHURN, String(rounds)),
);
verify(small < MAX_SMALL_MB, `16 pairs take less than ${MAX_SMALL_MB} MB`);
verify(long < MAX_GROWTH * usual, `ten times the run takes less than ${MAX_GROWTH} times the memory`);

const rows = ['none', ...CHECKERS.map(({ name }) => name)].map((name) => ({
  name,
  samples: sampleLive(name),
}));
console.log(
  formatTable(
    [
      { title: 'live MB, by instructions' },
      ...MILESTONES.map((count) => ({ title: `${count / 1e6}M`, align: 'right' })),
    ],
    rows.map(({ name, samples }) => [name, ...samples.map((megabytes) => megabytes.toFixed(1))]),
  ),
);
verify(
  rows.every(({ samples }) => samples[MILESTONES.length - 1] - samples[0] < MAX_LIVE_GROWTH_MB),
  `under every checker, live memory grows by less than ${MAX_LIVE_GROWTH_MB} MB`,
);
