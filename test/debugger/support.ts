/** The flawed program of these tests, and the executable as a server that GDB or a bare socket talks to. */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';
import { GCC } from '../support/tools.js';

export const GDB = 'gdb-multiarch';
const SOURCE = packageFile('test/debugger/programs/overflow.c');
/** It fills the name, and replaces the lowest byte of the function pointer. */
export const ATTACK = `${'A'.repeat(16)}@`;

export function buildOverflow(folder: string) {
  const program = join(folder, 'overflow');
  execFileSync(GCC, ['-g', '-O0', '-pthread', SOURCE, '-o', program]);
  return program;
}

/** The number of the first line of a file that holds some text. */
export function lineWith(text: string, file = SOURCE) {
  const index = readFileSync(file, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text));
  if (index < 0) throw new Error(`${file} has no line with ${text}`);
  return index + 1;
}

/** Starts drem, and waits until it says where GDB is to connect. */
export async function serve(args: string[], input = '') {
  const child = spawn(process.execPath, [packageFile('dist/bin/drem.js'), ...args]);
  onTestFinished(() => void child.kill());
  child.stdin.end(input);
  const text = { stdout: '', stderr: '' };
  child.stdout.on('data', (data) => (text.stdout += data));
  const ended = once(child, 'close').then(([status]) => ({ ...text, status }));
  const port = await new Promise<number>((resolve, reject) => {
    child.stderr.on('data', (data) => {
      const found = /target remote 127\.0\.0\.1:(\d+)/.exec((text.stderr += data));
      if (found) resolve(Number(found[1]));
    });
    void ended.then(() => reject(new Error(text.stderr)));
  });
  return { port, ended };
}

/** What GDB prints for each command, on both of its streams. */
async function gdb(port: number, ...commands: string[]) {
  const args = [`target remote 127.0.0.1:${port}`, ...commands].flatMap((each) => [
    '-ex',
    each,
    '-ex',
    'echo @@@\\n',
  ]);
  const output = await new Promise<string>((resolve) =>
    execFile('sh', ['-c', 'exec "$@" 2>&1', 'sh', GDB, '-nx', '-batch', ...args], (_, stdout) =>
      resolve(stdout),
    ),
  );
  return output.split('@@@\n').slice(1);
}

/** Runs each command, and requires its output to match what is beside it. */
export async function converse(port: number, script: [string, (RegExp | string)?][]) {
  const outputs = await gdb(port, ...script.map(([command]) => command));
  script.forEach(([command, pattern = ''], index) =>
    expect(outputs[index], `${index}: ${command}`).toMatch(pattern),
  );
}
