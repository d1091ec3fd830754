/**
 * Behaviour that qemu does not pass on faithfully. Each program in linux/ has beside it what it prints on Linux
 * itself, for an ordinary user. With DREM_CHECK_HOST set, those files are checked against this machine's kernel.
 */
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEFAULT_RECORDER, RECORDERS } from '../../src/tools/recorders/catalog.js';
import { compileWithGlibc, runGuest, scratchFolder } from '../support/guest.js';
import { GCC, describeWith } from '../support/tools.js';
import { expectRoundTrip } from '../tools/recorders/harness.js';

const PROGRAMS = join(import.meta.dirname, 'linux');
const NAMES = readdirSync(PROGRAMS).flatMap((name) => /^(.*)\.c$/.exec(name)?.[1] ?? []);
const NOBODY = 65_534;

const onLinux = (name: string) => readFileSync(join(PROGRAMS, `${name}.out`), 'utf8');

describeWith([GCC], 'programs print what they print on Linux', () => {
  const cwd = scratchFolder();
  const built = new Map<string, string>();

  function build(name: string) {
    if (!built.has(name)) built.set(name, compileWithGlibc(join(PROGRAMS, `${name}.c`), cwd, ['-w']));
    return built.get(name)!;
  }

  describe.each([
    ['one replica', { mode: 'single' }],
    ['two replicas under total store order', { memoryModel: 'tso' }],
  ] as const)('with %s', (_, options) => {
    it.each(NAMES)('%s', async (name) => {
      const { report, stdout } = await runGuest({
        ...options,
        program: build(name),
        cwd,
        maxInstructions: 2e7,
      });
      expect([stdout, report.exitCode, report.warnings]).toEqual([onLinux(name), 0, []]);
    });
  });

  describe.each(RECORDERS.map(({ name }) => name))('when recorded by %s and replayed', (recorder) => {
    it.each(['file-mappings', ...(recorder === DEFAULT_RECORDER ? ['mapped-addresses', 'limits'] : [])])(
      '%s',
      async (name) => {
        const strict = !name.includes('addresses');
        const { observer } = await expectRoundTrip({ program: build(name), cwd, recorder, strict, pairs: 2 });
        expect(observer.text.stdout).toBe(onLinux(name));
      },
    );
  });

  it('or are told by name what drem lacks', async () => {
    const program = compileWithGlibc(join(import.meta.dirname, 'programs/refusals.c'), cwd);
    const { report } = await runGuest({ program, cwd });
    const names = ['PR_SET_SECCOMP', 'SO_TIMESTAMP', 'IPv6', 'F_GETLEASE', 'mseal', 'unprotected'];
    expect(report.warnings).toEqual(names.map((name) => expect.stringContaining(name)));
    expect(report.exitCode).toBe(3);
  });
});

describe.runIf(process.env.DREM_CHECK_HOST)("the expected output is that of this machine's Linux", () => {
  const folder = scratchFolder();

  it.each(NAMES)('%s', (name) => {
    const program = join(folder, name);
    chmodSync(folder, 0o755);
    execFileSync('cc', ['-O2', '-w', '-pthread', join(PROGRAMS, `${name}.c`), '-o', program]);
    const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
    expect(execFileSync(program, { ...user, encoding: 'utf8' })).toBe(onLinux(name));
  });
});
