/** What every command owes a newcomer. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packageFile } from '../../src/common/package-files.js';
import { CLI, drem, scratchFolder } from '../support/guest.js';

const scratch = scratchFolder();

/** The help of a command and of all those under it, found from the help itself. */
function helpFrom(path: string[]): [string, string][] {
  const { stdout } = drem([...path, '--help']);
  const listed = /^Commands:\n((?: .*\n)+)/m.exec(stdout)?.[1] ?? '';
  const names = [...listed.matchAll(/^ {2}(?!help )(\S+)/gm)].map(([, name]) => name);
  return [[['drem', ...path].join(' '), stdout], ...names.flatMap((name) => helpFrom([...path, name]))];
}

it('every command has help with an example of itself', () => {
  const pages = helpFrom([]);
  expect(pages.map(([command]) => command)).toEqual(expect.arrayContaining(['drem run', 'drem attack run']));
  const hasExample = ([command, help]: [string, string]) =>
    help.split(/^Examples?:$/m)[1]?.includes(`  ${command}`);
  expect(pages.filter((page) => !hasExample(page)).map(([command]) => command)).toEqual([]);
});

it("--version gives the package's", () => {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  expect(drem(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
});

it.each([
  ['atack', 'attack'],
  ['run --pair 2 x', '--pairs'],
  ['run --memory-model tos x', 'tso'],
  ['tools sb-dorp', 'sb-drop'],
])('"drem %s" suggests %s', (command, suggestion) => {
  const { status, stderr } = drem(command.split(' '));
  expect([status, stderr]).toEqual([125, expect.stringContaining(`Did you mean ${suggestion}?`)]);
});

it.each(['demo', 'attack list', 'config', 'tools'])(
  '"drem %s" ends quietly when its reader has gone',
  (command) => {
    const script = `{ "$0" "$1" ${command}; echo "status $?" >&2; } | true`;
    expect(spawnSync('sh', ['-c', script, process.execPath, CLI], { encoding: 'utf8' }).stderr).toBe(
      'status 0\n',
    );
  },
);

it('there is colour only on a terminal, or when it is forced', () => {
  const list = (env: object) => drem(['attack', 'list'], { env: { PATH: process.env.PATH, ...env } }).stdout;
  expect(list({})).not.toContain('\x1b');
  expect(list({ FORCE_COLOR: '1' })).toContain('\x1b');
});

describe('drem doctor', () => {
  it('says where a tool is, and which packages have the rest', () => {
    writeFileSync(join(scratch, 'riscv64-unknown-linux-gnu-gcc'), '', { mode: 0o755 });
    const { status, stdout } = drem(['doctor'], { env: { PATH: scratch } });
    expect(status).toBe(0);
    expect(stdout).toMatch(new RegExp(`^C cross compiler .* ${scratch}/riscv64-unknown-linux-gnu-gcc$`, 'm'));
    expect(stdout).toMatch(/^C\+\+ cross compiler .* missing$/m);
    expect(stdout).toMatch(/apt-get install g\+\+-riscv64-linux-gnu .*slurm-client/);
  });
});
