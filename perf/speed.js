/**
 * `npm run bench:speed`: times whole processes side by side, each pinned to one processor. It is a
 * benchmark, not a test: it reports each target as met or missed, and fails only if a run goes wrong.
 */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatTable } from '../dist/src/common/table.js';
import { compile } from '../guests/compile.js';
import { BIN, findProgram, WORKLOAD_SIZES } from '../guests/programs.js';
import { drem, fail, geometricMean, measure, scratch, verdict } from './stopwatch.js';
import { timeTools } from './tool-speed.js';

const USAGE = 'usage: npm run bench:speed -- [--size quick|standard|large] [--no-interpreter] [WORKLOAD...]';
/** Three that mostly hit in the L1, then three that mostly do not. `radix` has no floating point. */
const USUAL_WORKLOADS = ['lu', 'molecules', 'raytrace', 'radix', 'grid', 'nbody'];
const PACKAGES = { taskset: 'util-linux', time: 'time', valgrind: 'valgrind', 'qemu-riscv64': 'qemu-user' };
const START_UP_RUNS = 11;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: { type: 'string', default: 'large' }, 'no-interpreter': { type: 'boolean' } },
});
const workloads = positionals.length > 0 ? positionals : USUAL_WORKLOADS;

if (workloads.some((name) => !WORKLOAD_SIZES[name]?.[flags.size])) fail(USAGE);
for (const [tool, debianPackage] of Object.entries(PACKAGES)) {
  if (spawnSync(tool, ['--version']).error)
    fail(`${tool} is not on PATH; install the ${debianPackage} package`);
}

function measureWorkload(name) {
  console.error(`${name} ...`);
  const size = `${WORKLOAD_SIZES[name][flags.size]}`;
  const guest = [join(BIN, name), size];
  const cachegrind = [
    '--tool=cachegrind',
    '--cache-sim=yes',
    `--cachegrind-out-file=${join(scratch, 'out')}`,
  ];
  const runs = {
    qemu: measure('qemu-riscv64', ...guest, '4'),
    cachegrind: measure('valgrind', ...cachegrind, join(scratch, 'host', name), size, '4'),
    interpreter: flags['no-interpreter']
      ? undefined
      : drem('run', '--mode', 'single', '--engine', 'interpreter', ...guest, '4'),
    single: drem('run', '--mode', 'single', ...guest, '4'),
    drem: drem('run', ...guest, '4'),
    sixteen: drem('run', '--pairs', '16', ...guest, '16'),
    tso: drem('run', '--memory-model', 'tso', ...guest, '4'),
    recording: drem('record', '--output', join(scratch, 'recording'), ...guest, '4'),
  };
  const { qemu, interpreter, single } = runs;
  if ([single, runs.drem, runs.tso, runs.recording].some(({ stdout }) => stdout !== qemu.stdout))
    fail(`${name}: drem's output is not qemu's`);
  if (interpreter && JSON.stringify(interpreter.report) !== JSON.stringify(single.report)) {
    fail(`${name}: the engines' reports differ`);
  }
  return { name, millions: single.report.instructions.leader / 1e6, ...runs };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

await compile(workloads.map(findProgram), join(scratch, 'host'), 'host');
await compile([findProgram('hello')], join(scratch, 'glibc'), 'glibc');
const results = workloads.map(measureWorkload);
// In turns, so that both meet the same changes in the host's speed.
const startUps = Array.from({ length: START_UP_RUNS }, () => [
  drem('run', join(scratch, 'glibc', 'hello')).seconds,
  measure(process.execPath, '-e', '0').seconds,
]);
const [hello, emptyNode] = [0, 1].map((column) => median(startUps.map((pair) => pair[column])));

const COLUMNS = {
  qemu: 'qemu',
  cachegrind: 'cachegrind',
  interpreter: 'interpreter',
  single: 'single',
  drem: 'drem',
  sixteen: 'drem, 16 pairs',
  tso: 'drem, TSO',
  recording: 'drem, recording',
};
const cell = (run, millions) =>
  run ? `${run.seconds.toFixed(2)} (${Math.round(millions / run.seconds)})` : '-';
console.log(
  `${cpus()[0].model}, Node ${process.versions.node}. Seconds (millions of guest instructions a second):\n`,
);
console.log(
  formatTable(
    [
      { title: 'workload' },
      ...['millions', ...Object.values(COLUMNS)].map((title) => ({ title, align: 'right' })),
    ],
    results.map((row) => [
      row.name,
      row.millions.toFixed(0),
      ...Object.keys(COLUMNS).map((key) => cell(row[key], row.millions)),
    ]),
  ),
);

const ratio = (over, under) => geometricMean(results.map((row) => row[over].seconds / row[under].seconds));
const targets = [
  ['single over cachegrind', ratio('single', 'cachegrind'), 1],
  ['drem over single', ratio('drem', 'single'), 2.5],
  ['16 pairs over 4', ratio('sixteen', 'drem'), 2],
  ['TSO over SC', ratio('tso', 'drem'), 1.5],
  ['recording with coreracer over not', ratio('recording', 'drem'), 3],
  [`glibc hello (${hello.toFixed(2)} s) over node -e 0`, hello / emptyNode, 15],
];
if (!flags['no-interpreter']) {
  const added = Math.max(
    ...results.map(({ single, interpreter }) => single.megabytes - interpreter.megabytes),
  );
  targets.push(['most megabytes that the translator adds', added, 200]);
}
console.log(
  `\n${formatTable(
    [{ title: 'ratios are geometric means' }, { title: 'measured', align: 'right' }, { title: 'target' }],
    targets.map(([what, value, most]) => [what, value.toFixed(2), verdict(value, most)]),
  )}`,
);
if (!flags['no-interpreter']) console.log(`\n${timeTools()}`);
