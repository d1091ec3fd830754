/** The executable with the host's pipes, folders and ports. */
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { bundledGuest } from '../../../src/common/package-files.js';
import { CLI, compileWithGlibc, drem, scratchFolder } from '../../support/guest.js';
import { describeWith, GCC } from '../../support/tools.js';
import { freePort, hostFolder } from './support.js';

function start(args: string[]) {
  const child = spawn(process.execPath, [CLI, 'run', ...args]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const status = once(child, 'close').then(([code]) => code);
  let stdout = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  return {
    child,
    status,
    stdout: () => stdout,
    stderr: text(child.stderr),
    spoke: once(child.stdout, 'data'),
  };
}

const hintsIn = (stderr: string) => stderr.match(/--allow-\w+ .*/g) ?? [];

describeWith([GCC], 'drem run and the host', () => {
  const folder = scratchFolder();
  const names = ['copy', 'prompt', 'exhaust', 'scramble'];
  const [copy, prompt, exhaust, scramble] = names.map((name) => join(folder, name));
  beforeAll(() => {
    for (const name of names) {
      compileWithGlibc(join(import.meta.dirname, 'programs', `${name}.c`), folder);
    }
  });

  it('copies piped input, in the same number of cycles however the pipe is fed', () => {
    const input = 'a line of input\n'.repeat(30_000);
    const cwd = hostFolder({ input });
    const cycles = ['cat input', 'dd if=input bs=777'].map((producer) => {
      const script = `${producer} | "$@"`;
      const command = [process.execPath, CLI, 'run', '--report', 'report.json', copy];
      expect(spawnSync('sh', ['-c', script, 'sh', ...command], { cwd, encoding: 'utf8' }).stdout).toBe(input);
      return JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')).cycles;
    });
    expect(cycles[0]).toBe(cycles[1]);
  });

  it('runs other threads while one waits for input, and exits with the pipe still open', async () => {
    const { child, status, stdout, spoke } = start(['--pairs', '1', prompt]);
    await spoke;
    child.stdin.write('Ada\n');
    expect([await status, stdout()]).toEqual([0, 'name?\nhello, Ada\n']);
  });

  it('ends by SIGPIPE when its output is closed', async () => {
    const { child, status, spoke } = start([copy, '/dev/zero']);
    await spoke;
    child.stdout.destroy();
    expect(await status).toBe(128 + 13);
  });

  it('gives hints that work, and none for what glibc probes', () => {
    const [data, cwd] = [hostFolder({ input: 'data' }), hostFolder()];
    const attempt = (...flags: string[]) =>
      drem(['run', ...flags, copy, join(data, 'input'), 'output'], { cwd });

    const unreadable = attempt();
    expect(unreadable.stderr).toContain('from: No such file or directory');
    expect(hintsIn(unreadable.stderr)).toEqual([`--allow-read ${data}`]);
    const unwritable = attempt('--allow-read', data);
    expect(unwritable.stderr).toContain('to: Permission denied');
    expect(hintsIn(unwritable.stderr)).toEqual([`--allow-write ${cwd}`]);
    expect(hintsIn(attempt('--allow-read', data, '--allow-write', cwd).stderr)).toEqual([]);
    expect(readFileSync(join(cwd, 'output'), 'utf8')).toBe('data');
  });

  it('gives ENOSPC and EMFILE at the configured limits', () => {
    const { stdout } = drem([
      'run',
      '--set',
      'limits.tmpBytes=1048576',
      '--set',
      'limits.openFiles=32',
      exhaust,
    ]);
    expect(stdout).toBe('255 blocks: No space left on device\ndescriptor 31: Too many open files\n');
  });

  it.each(['1', '2'])('survives file and socket calls with random arguments, seed %s', (seed) => {
    // Pointers land where numbers belong, which two replicas would rightly report.
    const { status, stdout } = drem(['run', '--mode', 'single', scramble, seed, '20000'], {
      cwd: hostFolder(),
    });
    expect(status).toBe(0);
    expect(Number(/(\d+) succeeded\n$/.exec(stdout)?.[1])).toBeGreaterThan(300);
  });
});

describeWith(['curl'], 'the bundled server', () => {
  const curl = (port: number) =>
    promisify(execFile)('curl', ['-q', '-sS', '--noproxy', '*', `http://127.0.0.1:${port}/`]);

  it('answers curl on a published port', async () => {
    const port = await freePort();
    const { status, stdout, spoke } = start(['--publish', `${port}`, bundledGuest('server'), `${port}`, '6']);
    await spoke;
    const replies = await Promise.all(Array.from({ length: 6 }, () => curl(port)));
    const numbers = replies.map((reply) => /^request (\d), served by worker \d\n$/.exec(reply.stdout)?.[1]);
    expect(numbers.sort().join('')).toBe('123456');
    expect(await status).toBe(0);
    expect(stdout()).toContain('served 6 requests');
  });

  it('names --publish when nobody can reach it', () => {
    const { status, stderr } = drem(['run', bundledGuest('server'), '8080']);
    expect(stderr).toContain('--publish 8080');
    expect(status).toBe(122);
  });
});
