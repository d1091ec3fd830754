/** Corners of the kernel. Where qemu cannot be the reference, expected values are from Linux's manual pages. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Elf } from '../../src/os/loader/elf.js';
import { SymbolTable } from '../../src/os/loader/symbols.js';
import { compileWithGlibc, runGuest, runUnderQemu, scratchFolder } from '../support/guest.js';
import { SIGNAL, alarmEvery, syscall } from '../support/linux.js';
import { EXIT, print, programOf, runAssembly } from '../support/run-assembly.js';
import { GCC, QEMU, describeWith } from '../support/tools.js';
import { hostFolder } from './files/support.js';

const EAGAIN = 11;

describeWith([GCC], 'a glibc program', () => {
  const folder = scratchFolder();

  it('gets sa_mask, robust lists, ignored timers and the limit on queued signals', async () => {
    const program = compileWithGlibc(join(import.meta.dirname, 'programs/beyond-qemu.c'), folder);
    const { stdout } = await runGuest({ program });
    expect(stdout.trimEnd().split('\n')).toEqual([
      'is_blocked(SIGHUP) = 1',
      'is_blocked(SIGHUP) = 0',
      'pthread_mutex_lock(&mutex): EOWNERDEAD',
      'pthread_mutex_lock(&mutex): EOWNERDEAD',
      'ticks = 3',
      'errno: EAGAIN',
      'queued = 10',
      expect.stringMatching(/^setrlimit.*: EPERM$/),
    ]);
  });
});

describeWith([GCC, QEMU], 'unusual uses of system calls', () => {
  const cwd = scratchFolder();

  it('give what they give under qemu', async () => {
    const program = compileWithGlibc(join(import.meta.dirname, 'programs/corners.c'), cwd);
    const { report, stdout } = await runGuest({ program, cwd, allowWrite: ['.'], maxInstructions: 1e6 });
    expect({ status: report.exitCode, stdout }).toEqual(runUnderQemu(program, [], { cwd }));
    expect(report.exitCode).toBe(0);
  });
});

it("a thread's name is the first 15 bytes of the program's", async () => {
  const [PR_GET_NAME, PRCTL] = [16, 167];
  const source = `li a0, ${PR_GET_NAME}; la a1, name; li a7, ${PRCTL}; ecall; ${syscall('write', 1, 'name', 16)}; ${EXIT}
    .data
    name: .8byte -1, -1`;
  const program = join(hostFolder(), 'évaluation-générale');
  writeFileSync(program, programOf(source));
  expect((await runGuest({ program })).stdout).toBe('évaluation-gé\0');
});

it.each([
  ['blocked', syscall('rt_sigprocmask', 0, 'ones', 0, 8)],
  ['ignored', syscall('rt_sigaction', SIGNAL.alrm, 'ignore', 0, 8)],
])('a periodic timer whose signal is %s does not hide a deadlock', async (_, silence) => {
  const { report } = await runAssembly(`${silence}; ${alarmEvery(1)}; ${syscall('futex', 'word', 0, 0, 0)}
    .data
    ones: .8byte -1
    ignore: .8byte 1, 0, 0
    word: .word 0`);
  expect(report.outcome).toBe('deadlocked');
});

it('a futex word that has become half of a pointer is no divergence', async () => {
  const wait = syscall('futex', 'word', 0, 2, 0);
  const { report, words } = await runAssembly(`la t0, word; sd t0, 0(t0); ${wait}; ${print('a0')}; ${EXIT}
    .data
    word: .8byte 2`);
  expect([report.outcome, words]).toEqual(['exited', [-EAGAIN]]);
});

it('symbols that all share one long name cannot take unbounded memory', () => {
  const labels = Array.from({ length: 20_000 }, (_, i) => `l${i}: nop`);
  const elf = new Elf('crafted', programOf([`${'n'.repeat(4000)}: nop`, ...labels].join('\n')));
  const { bytes } = elf.sections().find(({ name }) => name === '.symtab')!;
  for (let at = 48; at < bytes.length; at += 24) bytes.copy(bytes, at, 48, 52);
  const total = new SymbolTable(elf).symbols.reduce((sum, { name }) => sum + name.length, 0);
  expect(total).toBeGreaterThan(2 ** 25);
  expect(total).toBeLessThanOrEqual(2 ** 26);
});
