/** No result is lost to a lack of room, or to a second signal. `ulimit -f` makes a write short, and fails the next. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkLog } from '../../src/tools/checkers/post-silicon/check-log.js';
import { bundledGuest, replay } from '../../src/index.js';
import { RACY, benchArgs, writeSuite } from '../studies/support.js';
import { elfFromAssembly } from '../support/elf.js';
import { CLI, scratchFolder } from '../support/guest.js';
import { syscall } from '../support/linux.js';
import { HELLO, workspace } from './support.js';

const NO_ROOM = /drem: error: Cannot .*: it would pass the limit on file size\. Make room, .*\n$/;

/** `"$@"` in the script stands for drem and its arguments. */
const inShell = (script: string, args: string[], cwd: string) =>
  spawnSync('sh', ['-c', script, 'sh', process.execPath, CLI, ...args], { cwd, encoding: 'utf8' });

/** Files may have this many blocks of 512 bytes. */
const cramped = (blocks: number, args: string[], cwd: string) =>
  inShell(`ulimit -f ${blocks}; exec "$@"`, args, cwd);

const filesIn = (folder: string) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.parentPath.endsWith('jobs'))
      .map(({ parentPath, name }) => [
        join(parentPath, name),
        readFileSync(join(parentPath, name), 'latin1'),
      ]),
  );

describe('with too little room', () => {
  for (const [command, ...args] of [
    ['run', '--report', 'kept', HELLO],
    ['record', '-o', 'kept', '--embed', HELLO],
    ['attack', 'matrix', '--only', 'data,function-pointer,direct,1', '--seeds', '1', '--html', 'kept'],
  ]) {
    const { folder, write } = workspace();
    it(`drem ${command} fails, and leaves the earlier file`, () => {
      write('kept', 'earlier');
      expect(cramped(1, [command, ...args], folder)).toMatchObject({
        status: 125,
        stderr: expect.stringMatching(NO_ROOM),
      });
      expect(filesIn(folder)).toEqual({ [join(folder, 'kept')]: 'earlier' });
    });
  }

  const scratch = scratchFolder();

  it('drem bench replaces none of its reports, though some would fit', () => {
    const [suite, out] = [writeSuite(scratch, [RACY]), join(scratch, 'out')];
    const args = (pairs: number) => benchArgs(suite, out, `--pairs ${pairs} --seeds 1 --modes single`);
    expect(inShell('"$@"', args(1), scratch).status).toBe(0);
    const before = filesIn(out);
    const blocks = Math.floor(before[join(out, 'index.html')].length / 512) - 1;
    expect(before[join(out, 'results.json')].length).toBeLessThan(512 * blocks);
    const { status, stderr } = cramped(blocks, args(2), scratch);
    expect([status, stderr]).toEqual([125, expect.stringMatching(NO_ROOM)]);
    expect(filesIn(out)).toEqual(before);
  });

  it('a saved log is kept as far as it got, beside any earlier one', () => {
    const args = ['run', '--check', 'post-silicon:save=run.log', bundledGuest('racy'), '2'];
    const log = join(scratch, 'run.log');
    expect(cramped(1, args, scratch).stderr).toMatch(NO_ROOM);
    expect(checkLog(log).complete).toBe(false);
    expect(inShell('"$@"', args, scratch).status).toBe(0);
    expect(cramped(1, args, scratch).stderr).toMatch(NO_ROOM);
    expect([checkLog(log).complete, checkLog(`${log}.partial`).complete]).toEqual([true, false]);
  });

  it.each([
    ['a full device', '"$@" >/dev/full', 'the disk is full'],
    ['a short write', 'ulimit -f 1; "$@" >config.json', 'it would pass the limit on file size'],
  ])('%s on standard output is an error', (_, script, reason) => {
    expect(inShell(script, ['config'], scratch)).toMatchObject({
      status: 125,
      stderr: `drem: error: Cannot write to standard output: ${reason}. Make room, or send it elsewhere.\n`,
    });
  });

  it('a full standard error does not cost the report', () => {
    const { status } = inShell('"$@" 2>/dev/full', ['run', '--report', 'report.json', HELLO], scratch);
    const { outcome } = JSON.parse(readFileSync(join(scratch, 'report.json'), 'utf8'));
    expect([status, outcome]).toEqual([125, 'exited']);
  });
});

describe('a report', () => {
  const { folder } = workspace();

  it('goes after what a standard stream already holds', () => {
    inShell('"$@" >both', ['run', '--report', '/dev/stdout', HELLO], folder);
    expect(readFileSync(join(folder, 'both'), 'utf8')).toMatch(/^Hello.*\n\{\n[^]*"outcome": "exited"/i);
    rmSync(join(folder, 'both'));
  });

  it('and a recording outlast any number of stop signals', async () => {
    const source = `_start: ${syscall('write', 1, 'text', 5)}; 1: j 1b\n.data\ntext: .ascii "ready"`;
    writeFileSync(join(folder, 'spins'), elfFromAssembly(source));
    const args = [CLI, 'record', '-o', 'run.drem', '--report', 'run.json', './spins'];
    const child = spawn(process.execPath, args, { cwd: folder });
    await once(child.stdout, 'data');
    const signals = setInterval(() => child.kill('SIGTERM'), 1);
    await once(child, 'exit');
    clearInterval(signals);
    expect(readdirSync(folder).sort()).toEqual(['run.drem', 'run.json', 'spins']);
    expect((await replay({ recording: join(folder, 'run.drem') })).report.outcome).toBe('interrupted');
  });
});
