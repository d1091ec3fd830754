/** The part of the speed benchmark that times each monitor and checker against the interpreter alone. */
import { join } from 'node:path';
import { CHECKERS } from '../dist/src/tools/checkers/catalog.js';
import { formatTable } from '../dist/src/common/table.js';
import { MONITORS } from '../dist/src/tools/monitors/catalog.js';
import { BIN } from '../guests/programs.js';
import { drem, fail, geometricMean, verdict } from './stopwatch.js';

/** Each is some 30 million instructions. */
const SIZES = { lu: 208, radix: 262_144, molecules: 288 };
const MOST_TIMES = 10;

/** With one replica, since a follower would add the same time to both sides. */
function timeEach(options) {
  return Object.entries(SIZES).map(([name, size]) => {
    const run = drem(
      'run',
      '--mode',
      'single',
      '--engine',
      'interpreter',
      ...options,
      join(BIN, name),
      `${size}`,
      '4',
    );
    if (run.report.ending.exitCode !== 0) fail(`${name} did not finish with ${options.join(' ')}`);
    return run;
  });
}

export function timeTools() {
  const alone = timeEach([]);
  const tools = [
    ...MONITORS.map(({ name }) => ['--monitor', name]),
    ...CHECKERS.map(({ name }) => ['--check', name]),
  ];
  const rows = tools.map((options) => {
    console.error(`${options[1]} ...`);
    const runs = timeEach(options);
    const ratios = runs.map(({ seconds }, index) => seconds / alone[index].seconds);
    const megabytes = Math.max(...runs.map((run) => run.megabytes));
    const mean = geometricMean(ratios);
    return [
      options[1],
      ...[...ratios, mean].map((ratio) => ratio.toFixed(1)),
      megabytes.toFixed(0),
      verdict(mean, MOST_TIMES),
    ];
  });
  const numbers = [...Object.keys(SIZES), 'mean', 'peak MB'].map((title) => ({ title, align: 'right' }));
  const baseline = ['the interpreter, in seconds', ...alone.map(({ seconds }) => seconds.toFixed(2))];
  return formatTable(
    [{ title: 'times the interpreter' }, ...numbers, { title: 'target' }],
    [baseline, ...rows],
  );
}
