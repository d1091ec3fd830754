/**
 * Debian's own programs, unmodified and in the default mode, must do what they do under qemu. DREM_SYSROOT names a
 * sysroot that holds them: CONTRIBUTING.md says how to build it. With DREM_SEEDS, all run, and not only the sample.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { drem, runGuest, scratchFolder } from '../support/guest.js';
import { seeds } from '../support/reference.js';
import { GCC, QEMU, describeWith } from '../support/tools.js';

const sysroot = process.env.DREM_SYSROOT ?? '';
const PROGRAMS: { title: string; argv: string[]; stdin?: string; repeat?: number; sample?: boolean }[] =
  JSON.parse(readFileSync(join(import.meta.dirname, 'programs.json'), 'utf8'));

describeWith([QEMU, GCC], "Debian's programs", () => {
  if (!sysroot) {
    it('need DREM_SYSROOT', ({ skip }) => skip('set DREM_SYSROOT to run these tests, as .ci/run does'));
    return;
  }
  const cwd = scratchFolder();

  async function expectAsUnderQemu(program: string, onHost: string, args: string[], stdin = '') {
    const env = { PATH: `${process.env.PATH}`, HOME: '/tmp' };
    const { status, stdout } = spawnSync(QEMU, ['-L', sysroot, onHost, ...args], {
      cwd,
      env,
      input: stdin,
      encoding: 'utf8',
    });
    expect([status, stdout.length > 0]).toEqual([0, true]);
    for (const seed of seeds(1)) {
      const run = await runGuest({ program, args, sysroot, cwd, seed, stdin });
      expect(run.report, `seed ${seed}`).toMatchObject({
        divergence: null,
        exitCode: 0,
        diversity: 'fine',
        strict: false,
      });
      expect(run.stdout, `seed ${seed}`).toBe(stdout);
    }
  }

  it.each(PROGRAMS.filter(({ sample }) => sample || process.env.DREM_SEEDS))(
    '$title',
    { timeout: 0 },
    ({ argv: [program, ...args], stdin, repeat }) =>
      expectAsUnderQemu(program, join(sysroot, program), args, stdin?.repeat(repeat ?? 1)),
  );

  it("OpenSSL's random numbers, which are seeded with addresses, by its bare name", () => {
    const { status, stdout } = drem(['run', '-L', sysroot, 'openssl', 'rand', '-hex', '32'], { cwd });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^[\da-f]{64}\n$/)]);
  });

  it("threads and signal handlers that hash addresses, with musl's dynamic linker", async () => {
    const name = 'hashed-addresses.c';
    const [program, lib] = [join(cwd, name.slice(0, -2)), join(sysroot, 'usr/lib/riscv64-linux-musl')];
    const headers = ['-nostdinc', '-isystem', join(sysroot, 'usr/include/riscv64-linux-musl')];
    const own = execFileSync(GCC, ['-print-file-name=include'], { encoding: 'utf8' }).trim();
    const source = join(import.meta.dirname, '../corpus/programs', name);
    const linking = [
      '-nostdlib',
      '-Wl,--dynamic-linker=/lib/ld-musl-riscv64.so.1',
      join(import.meta.dirname, 'musl-start.s'),
      source,
      join(lib, 'libc.so'),
      '-lgcc',
    ];
    execFileSync(GCC, ['-O2', '-w', ...headers, '-isystem', own, ...linking, '-o', program]);
    await expectAsUnderQemu(program, program, []);
  });
});
