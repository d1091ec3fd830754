import { expect, it } from 'vitest';
import { runBare } from '../support/bare-hart.js';
import { elfFromAssembly } from '../support/elf.js';
import { OBJDUMP, runOnFile, runQemu } from '../support/reference.js';
import { describeWith, QEMU } from '../support/tools.js';

const GREETING = `
  finish: li a7, 93
          ecall
  _start: la a1, message
          li t0, 0x48
          sb t0, (a1)      # the data is writable
          li a0, 1; li a2, 6; li a7, 64
          ecall
          li a0, 7
          j finish
  .data
  message: .ascii "hello\\n"`;

it('builds a program that starts at _start and can write its data', () => {
  const { stdout, status } = runBare(elfFromAssembly(GREETING));
  expect([stdout.toString(), status]).toEqual(['Hello\n', 7]);
});

describeWith([QEMU, OBJDUMP], 'an assembled executable', () => {
  it('runs under qemu', () => {
    const { stdout, status } = runQemu(elfFromAssembly(GREETING));
    expect([stdout.toString(), status]).toEqual(['Hello\n', 7]);
  });

  it('needs no data', () => {
    expect(runQemu(elfFromAssembly('_start: li a0, 3; li a7, 93; ecall')).status).toBe(3);
  });

  it('shows its segments and symbols to objdump', () => {
    const text = runOnFile(OBJDUMP, ['-pt'], elfFromAssembly(GREETING)).stdout.toString();
    expect(text.match(/flags [-rwx]{3}/g)).toEqual(['flags r-x', 'flags rw-']);
    expect(text).toMatch(/0+1000 g +F \.text\s+0+8 finish/);
    expect(text).toMatch(/0+2000 g +O \.data\s+0+6 message/);
  });
});
