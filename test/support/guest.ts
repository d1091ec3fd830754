/** Building guests, and running them under drem and under qemu. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, extname, join } from 'node:path';
import { afterAll } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';
import { run, type RunOptions } from '../../src/index.js';
import { GCC, GXX, QEMU, SYSROOT } from './tools.js';

export const CLI = packageFile('dist/bin/drem.js');

/** A folder that is removed after the enclosing suite. Call it while the suite is being declared. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'drem-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Links C or C++ source with glibc, as a dynamic PIE unless `flags` say otherwise. */
export function compileWithGlibc(source: string, folder: string, flags: string[] = []) {
  const output = join(folder, basename(source, extname(source)));
  const usual = ['-O2', '-g', '-pthread', '-fopenmp', '-Wl,--as-needed,--no-warn-execstack'];
  execFileSync(extname(source) === '.c' ? GCC : GXX, [...usual, source, '-o', output, '-lm', ...flags]);
  return output;
}

export async function runGuest(options: RunOptions) {
  const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  const report = await run({
    stdout: (bytes) => void output.stdout.push(Buffer.from(bytes)),
    stderr: (bytes) => void output.stderr.push(Buffer.from(bytes)),
    ...options,
  });
  const bytes = Buffer.concat(output.stdout);
  return { report, bytes, stdout: bytes.toString(), stderr: Buffer.concat(output.stderr).toString() };
}

/** `status` is as a shell gives it: 128 plus the number of a fatal signal. */
export function runUnderQemu(program: string, args: string[] = [], { cwd = '.', input = '' } = {}) {
  const script = 'ulimit -c 0; "$@"; exit $?';
  const command = ['-c', script, 'sh', QEMU, '-L', SYSROOT, program, ...args];
  const { status, stdout } = spawnSync('sh', command, { cwd, input, encoding: 'utf8' });
  return { status, stdout };
}

/** Runs the built `drem` executable. */
export function drem(
  args: string[],
  options: { cwd?: string; input?: string | Buffer; env?: NodeJS.ProcessEnv } = {},
) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args], {
    ...options,
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}
