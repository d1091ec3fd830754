/** `drem attack`, as built. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { drem, scratchFolder } from '../support/guest.js';

const cwd = scratchFolder();
const attack = (...args: string[]) => drem(['attack', ...args], { cwd });

it('lists the scenarios', () => {
  expect(attack('list').stdout).toMatch(/^one-byte-overwrite +succeeded +stopped /m);
  expect(JSON.parse(attack('list', '--json').stdout).scenarios[0].name).toBe('stack-smash');
});

it('shows a scenario unprotected and then protected', () => {
  const { status, stdout } = attack('run', 'stack-smash', '--aim', 'follower');
  const [unprotected, guarded] = stdout.split('2. Protected');
  expect(status).toBe(0);
  expect(unprotected).toContain('| secret() was reached');
  expect(guarded).not.toContain('was reached\n');
  expect(guarded).toMatch(/only the follower has[^]*Backtrace[^]*=> Stopped/);
});

it('shows a monitor stopping what DREM misses', () => {
  const { status, stdout } = attack('run', 'heap-neighbour', '--monitor', 'memcheck');
  const [unprotected, guarded] = stdout.split('2. Protected');
  expect([status, unprotected.includes('| MARKER'), guarded.includes('| MARKER')]).toEqual([0, true, false]);
  expect(guarded).toMatch(
    /with memcheck[^]*invalid write[^]*0 bytes after a block of 16 bytes[^]*=> Stopped/,
  );
});

it("exits with 1 when a user's attack does not work even unprotected", () => {
  const scenario = {
    version: 1,
    program: bundledGuest('greeter'),
    input: [{ fill: 48 }],
    goal: { exitCode: 42 },
  };
  writeFileSync(join(cwd, 'broken.json'), JSON.stringify(scenario));
  const { status, stdout } = attack('run', 'broken.json', '--json');
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ asExpected: false, unprotected: { verdict: 'crashed' } });
});

it('writes part of the matrix as JSON and as a page', () => {
  const only = 'data,function-pointer,direct,1';
  const { stdout } = attack('matrix', '--only', only, '--seeds', '1', '--json', '--html', 'matrix.html');
  const results = { page: { succeeded: 1 }, fine: { stopped: 1 } };
  expect(JSON.parse(stdout)).toMatchObject({ version: 1, cells: [{ location: 'data', results }] });
  expect(readFileSync(join(cwd, 'matrix.html'), 'utf8')).toContain('class="verdict stopped"');
});

it.each([
  ['run stack-smsh', 'Did you mean stack-smash?'],
  ['run stack-smash --aim both', 'There is no replica "both"'],
  ['matrix --only haep', 'Did you mean heap?'],
])('refuses %s', (command, message) => {
  expect(attack(...command.split(' '))).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
