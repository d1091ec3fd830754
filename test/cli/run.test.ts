/** `drem run` as a user sees it: its streams, its exit status and its report, however a run ends. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { bundledGuest } from '../../src/common/package-files.js';
import { CLI } from '../support/guest.js';
import { FUTEX, syscall } from '../support/linux.js';
import { EXIT, print, programOf } from '../support/run-assembly.js';
import { HELLO, workspace } from './support.js';

const { folder, write, drem, readReport } = workspace();
const address = expect.stringMatching(/^0x[\da-f]+$/);
const count = expect.any(Number);
const CRASH = 'call inner\ninner: ld a0, 8(zero)';

function run(source: string, ...options: string[]) {
  return drem(['run', ...options, write('program', programOf(source))]);
}

function expectReport(name: string, outcome: string, exitCode: number) {
  expect(readReport(name)).toMatchObject({
    ...{ version: 1, outcome, exitCode, seed: 1, cycles: count, findings: [] },
    instructions: { leader: count, follower: count },
    layout: { leader: { image: address }, follower: { image: address } },
    races: { dependencies: count, rendezvous: count, softStalls: count, hardStalls: count },
  });
  return readReport(name);
}

describe('each outcome has its status, its summary and its report', () => {
  it.each([
    ['exited', 7, syscall('exit_group', 7), /^drem: exited with status 7\n/],
    [
      'signalled',
      139,
      CRASH,
      /killed by SIGSEGV: a load from 0x8, which is not mapped\n {2}at \w+ in inner: ld a0, 8\(zero\)\n.* from \w+ in _start/,
    ],
    [
      'deadlocked',
      122,
      `${syscall('futex', 'lock', FUTEX.wait, 0, 0)}\n.data\nlock: .word 0`,
      /deadlock.*\n {2}thread 0 waits for the futex at \w+ in lock\n {4}in futex at \w+ in _start/,
    ],
    ['limit', 124, 'j _start', /--max-instructions.*\n.* 1,000 instructions/],
    ['diverged', 123, `${print('sp')}; ${EXIT}`, /replicas diverged in thread 0/],
  ])('%s', (outcome, status, source, summary) => {
    const result = run(source, '--max-instructions', '1e3', '--report', `${outcome}.json`);
    expect(result).toEqual({ status, stdout: '', stderr: expect.stringMatching(summary) });
    const place = { pc: address, symbol: '_start' };
    const divergence = { kind: 'syscall-data', pair: 0, thread: 0, leader: place, follower: place };
    expect(expectReport(`${outcome}.json`, outcome, status)).toMatchObject({
      divergence: outcome === 'diverged' ? divergence : null,
    });
  });

  it.each([
    ['spins', 'spin: j spin'],
    ['waits for input', syscall('read', 0, 'sp+-8', 1)],
  ])('interrupted while it %s', async (name, source) => {
    const program = write('endless', programOf(`${print('zero')}\n${source}`));
    const child = spawn(process.execPath, [CLI, 'run', '--report', name, program], { cwd: folder });
    await once(child.stdout, 'data');
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([130, null]);
    expectReport(name, 'interrupted', 130);
  });
});

describe('drem run', () => {
  it('leaves stdout to the guest, and with --quiet says nothing', () => {
    expect(drem(['run', '--quiet', HELLO])).toEqual({
      status: 0,
      stdout: 'Hello from RISC-V!\n',
      stderr: '',
    });
  });

  it('passes on everything after the program', () => {
    const args = ['--pairs', '99', '--help', '--', ''];
    expect(drem(['run', '--report', 'args.json', HELLO, ...args]).status).toBe(0);
    expect(readReport('args.json')).toMatchObject({ pairs: 4, argv: [HELLO, ...args] });
  });

  it('gives the same report for the same command', () => {
    const [first, second] = ['first.json', 'second.json'].map((name) => {
      drem(['run', '--seed', '5', '--report', name, bundledGuest('racy')]);
      return readReport(name);
    });
    expect(first).toEqual(second);
  });

  it('names an instruction outside RV64GC', () => {
    // sh1add a0, a1, a0, as the Zba chapter of the manual encodes it.
    const { status, stderr } = run('.word 0x20a5a533');
    expect(status).toBe(132);
    expect(stderr).toMatch(/SIGILL: sh1add, from the Zba extension[^]*-march=rv64gc/);
  });

  it('traces calls and warns once of an unknown one, but not of one that libraries probe for', () => {
    const { stderr } = run(
      `li a7, 117; ecall; ecall; li a7, 999; ecall; li a7, 293; ecall; ${EXIT}`,
      '--strace',
      '-q',
    );
    expect(stderr.split('\n')).toEqual([
      'drem: warning: System call ptrace (117) is not supported, and fails with ENOSYS.',
      '[thread 0] ptrace() = -1 ENOSYS',
      '[thread 0] ptrace() = -1 ENOSYS',
      'drem: warning: System call number 999 is not supported, and fails with ENOSYS.',
      '[thread 0] syscall_999() = -1 ENOSYS',
      '[thread 0] rseq() = -1 ENOSYS',
      '[thread 0] exit_group(0) = ?',
      '',
    ]);
  });

  it("escapes the guest's symbols and strings", () => {
    const source = `${syscall('write', 9, 'text', 5)}; ${CRASH}\n.data\ntext: .byte 27, 91, 50, 74, 10`;
    const file = Buffer.from(programOf(source));
    file.write('\x1b[2J\r', file.indexOf('inner'));
    const { stderr } = drem(['run', '--strace', write('hostile', file)]);
    expect(stderr).toContain('write(9, "\\x1b[2J\\n", 5) = -1 EBADF');
    expect(stderr).toContain('in \\x1b[2J\\x0d: ld');
    expect(stderr).not.toMatch(/[^\P{Cc}\n]/u);
  });
});

describe('drem demo', () => {
  it('tells its story with nothing on PATH', () => {
    const { status, stdout } = drem(['demo'], { PATH: '' });
    expect(status).toBe(0);
    expect(stdout).toMatch(/A false alarm[^]*No alarm[^]*The attacker took control[^]*Stopped/);
  });
});
