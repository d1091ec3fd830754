/** Whatever drem cannot do gets status 125 and one message, with the cause and a remedy. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dynamicElf, writeSysroot } from '../support/dynamic-elf.js';
import { EXIT, programOf } from '../support/run-assembly.js';
import { HELLO, expectRefusal, workspace } from './support.js';

const { folder, write, drem } = workspace();
const good = programOf(EXIT);
const patched = (offset: number, value: number) => good.with(offset, value);
/** Offsets in the ELF specification's file header, and in the first program header. */
const FIELD = { class: 4, type: 16, machine: 18, entry: 24, memoryBytes: 64 + 40 };

describe('a bad program', () => {
  it.each([
    ['empty', '', /is empty\. Build or copy it again/],
    ['truncated', good.subarray(0, 200), /is truncated.*Build or copy it again/],
    ['for-x86', patched(FIELD.machine, 62), /is for x86-64, not RISC-V\. Build it with riscv64/],
    ['32-bit', patched(FIELD.class, 1), /is a 32-bit program.*-march=rv64gc/],
    ['unlinked', patched(FIELD.type, 1), /is an object file\. Link it/],
    ['inconsistent', patched(FIELD.memoryBytes + 1, 0), /is inconsistent: a segment is larger in the file/],
    ['without-entry', patched(FIELD.entry + 3, 1), /has no entry point/],
    ['script', '#!/bin/sh\necho\n', /is a script\. Run a RISC-V build of its interpreter/],
    ['text', 'hello', /is not an ELF executable/],
  ])('%s', (name, contents, message) => {
    expectRefusal(drem(['run', write(name, contents)]), message);
  });

  it('missing, or a directory', () => {
    expectRefusal(drem(['run', 'absent']), /Cannot read the program absent: it does not exist/);
    expectRefusal(drem(['run', '.']), /it is a directory/);
  });
});

describe('a dynamically linked program', () => {
  const sysroot = writeSysroot(join(folder, 'sysroot'), good);
  const program = write('dynamic', dynamicElf(EXIT));

  it('finds its linker with -L, or else with QEMU_LD_PREFIX', () => {
    expect(drem(['run', '-L', sysroot, program], { QEMU_LD_PREFIX: folder }).status).toBe(0);
    expect(drem(['run', program], { QEMU_LD_PREFIX: sysroot }).status).toBe(0);
  });

  it('without a sysroot', () => {
    expectRefusal(drem(['run', program]), /needs \/lib\/ld-test\.so, but no sysroot has it.*-L DIR/);
    expectRefusal(
      drem(['run', '-L', '.', program], { QEMU_LD_PREFIX: sysroot }),
      /it is not in the sysroot \./,
    );
    expectRefusal(drem(['run', '-L', 'absent', program]), /sysroot absent is not a directory/);
  });

  it('without a library, whose name is shown escaped', () => {
    const needy = write('needy', dynamicElf(EXIT, 'lib\x1b[2J.so'));
    expectRefusal(drem(['run', '-L', sysroot, needy]), /needs the library lib\\x1b\[2J\.so.*LD_LIBRARY_PATH/);
  });
});

describe('bad usage', () => {
  it.each([
    ['--pair 2', /Unknown option '--pair'\. Did you mean --pairs\?/],
    ['--pairs 17', /pairs cannot be 17\. Give a whole number from 1 to 16/],
    ['--seed many', /--seed cannot be "many"/],
    ['--mode dram', /no mode "dram"\. Did you mean drem\?/],
    ['-E NAME', /-E "NAME" has no name or no "="/],
    ['--report absent/report.json', /Cannot write the report to absent\/report\.json: it does not exist/],
  ])('%s', (options, message) => {
    expectRefusal(drem(['run', ...options.split(' '), HELLO]), message);
  });

  it('an unknown command, no program, or no value', () => {
    expectRefusal(drem(['rnu']), /Unknown command 'rnu'\. Did you mean run\?/);
    expectRefusal(drem(['run']), /Missing required argument 'program'/);
    expectRefusal(drem(['run', '--pairs']), /'--pairs <n>' needs a value/);
  });

  it('a report that would replace the program', () => {
    expectRefusal(drem(['run', '--report', write('kept', good), 'kept']), /it is an input of this run/);
    expect(readFileSync(join(folder, 'kept')).equals(good)).toBe(true);
  });
});
