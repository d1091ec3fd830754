/** Times whole processes, each pinned to the last processor. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../dist/src/common/package-files.js';

const FLAGGED = 121;

// Parsing extra certificates can double the time of an empty Node, which would flatter every ratio to it.
delete process.env.NODE_EXTRA_CA_CERTS;

export const scratch = mkdtempSync(join(tmpdir(), 'drem-speed-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [memoryFile, reportFile] = [join(scratch, 'memory'), join(scratch, 'report.json')];

export function fail(message) {
  console.error(message);
  process.exit(2);
}

/** Wall-clock seconds and peak resident megabytes. A monitor's finding is no failure. */
export function measure(...command) {
  const timed = ['time', '--quiet', '--format=%M', `--output=${memoryFile}`, ...command];
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync('taskset', ['--cpu-list', `${cpus().length - 1}`, ...timed], {
    encoding: 'utf8',
  });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0 && status !== FLAGGED)
    fail(`${command.join(' ')} ended with status ${status}:\n${stderr}`);
  return { seconds, megabytes: Number(readFileSync(memoryFile, 'utf8')) / 1024, stdout };
}

/** `command` is `run` or `record`. */
export function drem(command, ...args) {
  const run = measure(
    process.execPath,
    packageFile('dist/bin/drem.js'),
    command,
    '--report',
    reportFile,
    ...args,
  );
  return { ...run, report: JSON.parse(readFileSync(reportFile, 'utf8')) };
}

export const geometricMean = (values) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export const verdict = (value, most) => `at most ${most}: ${value <= most ? 'met' : 'missed'}`;
