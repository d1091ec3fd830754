/**
 * The peak resident memory of `drem run`: for a small program on 16 pairs, and for a run that keeps
 * the kernel busy, at its usual length and at ten times that. Needs riscv64-linux-gnu-gcc.
 */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

const CLI = join(import.meta.dirname, '../dist/bin/drem.js');
const CHURN = join(import.meta.dirname, 'churn.c');
const SMALL = join(import.meta.dirname, '../test/corpus/programs/barriers.c');
const MAX_SMALL_MB = 500;
/** Long enough for the host's compiler and young generation to have reached their full size. */
const USUAL_ROUNDS = 300;
const MAX_GROWTH = 1.15;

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
