/**
 * `npm run bench:speed`: times whole processes side by side, each pinned to one processor. It is a
 * benchmark, not a test: it reports each target as met or missed, and fails only if a run goes wrong.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { packageFile } from '../dist/src/common/package-files.js';
import { formatTable } from '../dist/src/common/table.js';
import { compile } from '../guests/compile.js';
import { BIN, findProgram, WORKLOAD_SIZES } from '../guests/programs.js';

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

function fail(message) {
  console.error(message);
  process.exit(2);
}

if (workloads.some((name) => !WORKLOAD_SIZES[name]?.[flags.size])) fail(USAGE);
for (const [tool, debianPackage] of Object.entries(PACKAGES)) {
  if (spawnSync(tool, ['--version']).error)
    fail(`${tool} is not on PATH; install the ${debianPackage} package`);
}

const scratch = mkdtempSync(join(tmpdir(), 'drem-speed-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [memoryFile, reportFile] = [join(scratch, 'memory'), join(scratch, 'report.json')];

/** Wall-clock seconds and peak resident megabytes of a command on the last processor. */
function measure(...command) {
  const pinned = [
    '--cpu-list',
    `${cpus().length - 1}`,
    'time',
    '--format=%M',
    `--output=${memoryFile}`,
    ...command,
  ];
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync('taskset', pinned, { encoding: 'utf8' });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) fail(`${command.join(' ')} ended with status ${status}:\n${stderr}`);
  return { seconds, megabytes: Number(readFileSync(memoryFile, 'utf8')) / 1024, stdout };
}

function drem(options, ...program) {
  const cli = packageFile('dist/src/cli/main.js');
  const run = measure(process.execPath, cli, 'run', '--report', reportFile, ...options, ...program);
  return { ...run, report: JSON.parse(readFileSync(reportFile, 'utf8')) };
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
      : drem(['--mode', 'single', '--engine', 'interpreter'], ...guest, '4'),
    single: drem(['--mode', 'single'], ...guest, '4'),
    drem: drem([], ...guest, '4'),
    sixteen: drem(['--pairs', '16'], ...guest, '16'),
  };
  const { qemu, interpreter, single } = runs;
  if (single.stdout !== qemu.stdout || runs.drem.stdout !== qemu.stdout)
    fail(`${name}: drem's output is not qemu's`);
  if (interpreter && JSON.stringify(interpreter.report) !== JSON.stringify(single.report)) {
    fail(`${name}: the engines' reports differ`);
  }
  return { name, millions: single.report.instructions.leader / 1e6, ...runs };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const startUp = (run) => median(Array.from({ length: START_UP_RUNS }, () => run().seconds));

await compile(workloads.map(findProgram), join(scratch, 'host'), 'host');
await compile([findProgram('hello')], join(scratch, 'glibc'), 'glibc');
const results = workloads.map(measureWorkload);
const hello = startUp(() => drem([], join(scratch, 'glibc', 'hello')));
const emptyNode = startUp(() => measure(process.execPath, '-e', '0'));

const COLUMNS = {
  qemu: 'qemu',
  cachegrind: 'cachegrind',
  interpreter: 'interpreter',
  single: 'single',
  drem: 'drem',
  sixteen: 'drem, 16 pairs',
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

const ratio = (over, under) =>
  Math.exp(
    results.reduce((sum, row) => sum + Math.log(row[over].seconds / row[under].seconds), 0) / results.length,
  );
const targets = [
  ['single over cachegrind', ratio('single', 'cachegrind'), 1],
  ['drem over single', ratio('drem', 'single'), 2.5],
  ['16 pairs over 4', ratio('sixteen', 'drem'), 2],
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
    targets.map(([what, value, most]) => [
      what,
      value.toFixed(2),
      `at most ${most}: ${value <= most ? 'met' : 'missed'}`,
    ]),
  )}`,
);
