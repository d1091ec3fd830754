/** Toolchains and sysroots that are not the ones that drem was made with. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, it } from 'vitest';
import { compileWithGlibc } from '../support/guest.js';
import { GCC, describeWith, findTool } from '../support/tools.js';
import { expectRefusal, workspace } from './support.js';

const { folder, write, drem } = workspace();
const EXIT_7 = 'li a0, 7; li a7, 93; ecall';

/** A sysroot whose dynamic linker is only this code. */
function sysrootWith(name: string, architecture: string, code: string) {
  mkdirSync(join(folder, name, 'lib'), { recursive: true });
  mkdirSync(join(folder, name, 'etc'));
  write(`${name}/etc/ld.so.cache`, '');
  const flags = [`-march=${architecture}`, '-shared', '-nostdlib', '-xassembler', '-'];
  execFileSync(GCC, [...flags, '-o', join(folder, name, 'lib/ld-linux-riscv64-lp64d.so.1')], {
    input: `.globl _start; _start: ${code}\n`,
  });
  return join(folder, name);
}

describeWith([GCC], 'with a toolchain for a larger machine', () => {
  const scaled = write('scaled.c', 'int main(int argc, char **argv) { return argv[argc] != 0; }');

  it('source is still compiled for RV64GC', () => {
    mkdirSync(join(folder, 'bin'));
    const wrapper = `#!/bin/sh\nexec "${findTool(GCC)}" -march=rv64gc_zba "$@"\n`;
    writeFileSync(join(folder, 'bin', GCC), wrapper, { mode: 0o755 });
    const PATH = `${join(folder, 'bin')}${delimiter}${process.env.PATH}`;
    expect(drem(['run', scaled], { PATH }).status).toBe(0);
  });

  it('a sysroot is refused for the extensions that it uses, and doctor says so', () => {
    const sysroot = sysrootWith('large', 'rv64gc_zba_zbb_zbs', `sh1add a0, a0, a0; clz a0, a0; ${EXIT_7}`);
    const advice = /large is built for more than RV64GC.*: it uses Zba, Zbb\. .*Debian/;
    expectRefusal(drem(['run', '-L', sysroot, scaled]), advice);
    expect(drem(['doctor'], { QEMU_LD_PREFIX: sysroot }).stdout).toMatch(advice);
  });

  it.each([
    ['names an extension and does not use it', 'rv64gc_zba', EXIT_7],
    ['has code for one that it does not name', 'rv64gc', `${EXIT_7}; .word 0x20a52533; nop`],
  ])('a sysroot runs if it %s', (_, architecture, code) => {
    expect(drem(['run', '-L', sysrootWith(architecture, architecture, code), scaled]).status).toBe(7);
  });
});

describeWith([GCC], 'a locale that the sysroot lacks', () => {
  it('gets one hint, which works', () => {
    const source = `#include <locale.h>\nint main(int argc, char **argv) { return !setlocale(LC_ALL, argv[1]); }`;
    const program = compileWithGlibc(join(folder, write('locale.c', source)), folder);
    expect(drem(['run', '-q', program, ''])).toMatchObject({ status: 0, stderr: '' });
    const { status, stderr } = drem(['run', '-q', program, 'C.UTF-8']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^.*cannot select the locale C\.utf8.*\n$/)]);
    if (!existsSync('/usr/lib/locale/C.utf8')) return;
    const flag = /add (.*)/.exec(stderr)?.[1].split(' ') ?? [];
    expect(drem(['run', '-q', ...flag, program, 'C.UTF-8'])).toMatchObject({ status: 0, stderr: '' });
  });
});
