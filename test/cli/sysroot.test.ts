/** `drem sysroot`, against a stand-in for mmdebstrap, and finding a program in a sysroot. .ci/run uses the real one. */
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { bundledGuest } from '../../src/index.js';
import { drem, runGuest, scratchFolder } from '../support/guest.js';

const folder = scratchFolder();

describe('drem sysroot', () => {
  /** The stand-in's fifth and sixth arguments are the suite and the tree. */
  function build(args: string[], script: string | undefined, prepare = (_: string) => {}) {
    const [cwd, bin] = ['work-', 'bin-'].map((name) => mkdtempSync(join(folder, name)));
    if (script !== undefined)
      writeFileSync(join(bin, 'mmdebstrap'), `#!/bin/sh\nPATH=/usr/bin:/bin\n${script}`, { mode: 0o755 });
    prepare(cwd);
    return { ...drem(['sysroot', ...args], { cwd, env: { PATH: bin } }), cwd, left: readdirSync(cwd) };
  }
  const WORKS = 'mkdir "$6" && printf "%s\\n" "$@" >"$6/arguments"';

  it('unpacks the packages for riscv64, and leaves only the folder', () => {
    const { status, cwd, left } = build(
      ['--out', 'my root', '--mirror', 'file:/packages', 'python3', 'g++'],
      WORKS,
    );
    expect([status, left]).toEqual([0, ['my root']]);
    expect(readFileSync(join(cwd, 'my root/arguments'), 'utf8').split('\n')).toEqual(
      expect.arrayContaining([
        '--variant=extract',
        '--architectures=riscv64',
        expect.stringMatching(/^--include=.*,python3,g\+\+$/),
        'trixie',
        'file:/packages',
      ]),
    );
  });

  it('passes on the reason for a failure, as text, and keeps nothing', () => {
    const { status, stderr, left } = build(
      ['--out', 'root', 'pithon'],
      `${WORKS}; printf 'E: no pithon\\033[2J\\n' >&2; exit 1`,
    );
    expect([status, left]).toEqual([125, []]);
    expect(stderr).toContain('E: no pithon');
    expect(stderr).not.toContain('\x1b');
  });

  it('keeps nothing when it is interrupted', () => {
    const { status, left } = build(['--out', 'root', 'bash'], `${WORKS}; kill $PPID; exec sleep 60`);
    expect([status, left]).toEqual([130, []]);
  });

  it('never replaces what is there', () => {
    const { status, stderr, cwd } = build(['--out', '.', 'bash'], WORKS, (cwd) =>
      writeFileSync(join(cwd, 'mine'), ''),
    );
    expect([status, stderr, readdirSync(cwd)]).toEqual([
      125,
      expect.stringContaining('is not empty'),
      ['mine'],
    ]);
  });

  it.each([
    [['a,b'], WORKS, 'not the name of a Debian package'],
    [['--', '--setup-hook=x'], WORKS, 'not the name of a Debian package'],
    [['--suite', '-x', 'bash'], WORKS, 'not the name of a Debian release'],
    [['--mirror', '-', 'bash'], WORKS, 'is not a URL'],
    [['bash'], undefined, 'Install the packages mmdebstrap and debian-archive-keyring'],
  ])('refuses %j', (args, script, message) => {
    expect(build(['--out', 'root', ...args], script)).toMatchObject({
      status: 125,
      left: [],
      stderr: expect.stringContaining(message),
    });
  });
});

describe('a program in the sysroot', () => {
  const sysroot = join(folder, 'sysroot');
  for (const path of ['usr/bin', 'usr/sbin', 'opt', 'etc'])
    mkdirSync(join(sysroot, path), { recursive: true });
  for (const path of ['usr/bin/env', 'usr/sbin/served', 'opt/tool'])
    copyFileSync(bundledGuest('hello'), join(sysroot, path));
  const links = {
    bin: 'usr/bin',
    'etc/choice': '../../../opt/tool',
    'usr/bin/chosen': '/etc/choice',
    'usr/bin/loop': 'loop',
    'usr/bin/outside': bundledGuest('hello'),
  };
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(sysroot, path));

  it.each(['env', '/usr/bin/env', '/bin/env', 'served', 'chosen'])(
    'is found as %s, which is its argv[0]',
    async (program) => {
      expect((await runGuest({ program, sysroot })).report).toMatchObject({ exitCode: 0, argv: [program] });
    },
  );

  it("is looked for on the guest's PATH", async () => {
    expect((await runGuest({ program: 'tool', sysroot, env: { PATH: '/opt' } })).report.exitCode).toBe(0);
  });

  it.each(['tool', 'loop', 'outside', '/opt/missing'])('is not found as %s', async (program) => {
    await expect(runGuest({ program, sysroot })).rejects.toThrow(
      `There is no program ${program}, here or in the sysroot`,
    );
  });

  it('gives way to a RISC-V program at that path on the host', () => {
    const cwd = mkdtempSync(join(folder, 'cwd-'));
    copyFileSync(bundledGuest('greeter'), join(cwd, 'env'));
    const output = (...args: string[]) => drem(['run', ...args], { cwd, input: 'Ada' }).stdout;
    expect(output('-L', sysroot, 'env')).toBe(output(bundledGuest('greeter')));
  });
});
