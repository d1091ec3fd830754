/**
 * Every system call, with boundary and random arguments. The guest has an empty working directory
 * and no grants. It may die, deadlock or diverge; drem must reach a report.
 */
import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import { run } from '../../src/index.js';
import { flags, int, long, octal, path, size, uint, variable } from '../../src/os/syscalls/arguments.js';
import type { Syscall } from '../../src/os/syscalls/syscall.js';
import { SYSCALLS } from '../../src/os/syscalls/table.js';
import { unsupported } from '../../src/os/syscalls/unsupported.js';
import { scratchFolder } from '../support/guest.js';
import { SIGNAL, alarmEvery, onSignal, spawn, syscall } from '../support/linux.js';
import { seeds, sized } from '../support/reference.js';
import { EXIT, programOf } from '../support/run-assembly.js';
import { SMALL_LIMITS, awkwardNumber, expectBoundedMemory, pick } from './fuzzing.js';

const CALLS_PER_PROGRAM = 40;
const DATA_WORDS = 96;
const MAPPED_PAGES = 8;
const ROWS = [...SYSCALLS.values()];
/** These would cut most programs short, so they are made only when it is their turn. */
const FINAL = /^(exit|exit_group|rt_sigreturn)$/;
const NUMERIC: unknown[] = [int, uint, flags, octal, long, size];
const PATHS = ['', '.', 'name', '/tmp', '/tmp/a', '/tmp/b', '/tmp/a/b', '/dev/zero', '/proc/self/fd/3'];
/** AT_FDCWD, the process's and a thread's id, and flags for mmap, clone, open and futex. */
const MEANINGFUL = [-100, 1000, 1001, 0x22, 0x32, 0x11, 0x350f00, 0x42, 0x80, 4096, 8192];

function call(name: string, ...values: (number | string)[]) {
  const { number } = ROWS.find((row) => row.name === name)!;
  const loads = values.map((value, i) => `${typeof value === 'number' ? 'li' : 'la'} a${i}, ${value}`);
  return `${loads.join('; ')}; li a7, ${number}; ecall`;
}

/** Leaves mapped pages at s0 and a descriptor of each kind, and keeps interrupting calls that block. */
const SETUP = `${syscall('mmap', 0, 4096 * MAPPED_PAGES, 3, 0x22, -1, 0)}; mv s0, a0
  ${call('openat', -100, `path${PATHS.indexOf('/tmp/b')}`, 0x42, 0o600)}; ${call('ftruncate', 3, 10_000)}
  ${call('pipe2', 'scratch', 0)}; ${call('socketpair', 1, 1, 0, 'scratch')}; ${call('socket', 2, 1, 0)}
  ${call('epoll_create1', 0)}; ${call('timerfd_create', 1, 0)}; ${call('timer_create', 1, 0, 'scratch')}
  ${onSignal(SIGNAL.alrm, 'handler')}; ${alarmEvery(100_000)}`;

function number(random: Random) {
  const small = [random.below(3), random.below(12), random.below(12), random.below(70)];
  return pick(random, [...small, pick(random, MEANINGFUL), awkwardNumber(random)]);
}

function pointer(random: Random, register: string) {
  const data = `la ${register}, data; addi ${register}, ${register}, ${8 * random.below(DATA_WORDS)}`;
  const offset = 4096 * random.below(MAPPED_PAGES + 1) - pick(random, [0, 0, 0, 1, 8]);
  const mapped = `li ${register}, ${offset}; add ${register}, ${register}, s0`;
  const invalid = pick(random, [`la ${register}, _start`, `li ${register}, ${awkwardNumber(random)}`]);
  return pick(random, [data, data, data, mapped, mapped, `li ${register}, 0`, invalid]);
}

/** Mostly of the kind that the row expects, so that calls get past their first checks. */
function argument(random: Random, kind: unknown, register: string) {
  const anything = kind === variable || random.below(40) === 0;
  if (kind === path && !anything) return `la ${register}, path${random.below(PATHS.length)}`;
  const numeric = anything ? random.below(2) === 0 : kind === undefined || NUMERIC.includes(kind);
  return numeric ? `li ${register}, ${number(random)}` : pointer(random, register);
}

function randomCall(random: Random, row: Syscall) {
  const loads = Array.from({ length: 6 }, (_, i) => argument(random, row.args[i], `a${i}`));
  return `${loads.join('; ')}; li a7, ${row.number}; ecall`;
}

/** It starts with `focus`, and returns to it often. In some, a second thread makes the same calls. */
function randomProgram(random: Random, focus: Syscall) {
  const others = [...ROWS.filter(({ name }) => !FINAL.test(name)), unsupported(random.below(500))];
  const calls = Array.from({ length: CALLS_PER_PROGRAM }, (_, i) =>
    randomCall(random, i % 2 === 0 ? focus : pick(random, others)),
  );
  const pointers = Array.from(
    { length: DATA_WORDS / 8 },
    () => `${pointer(random, 't0')}; la t1, data; sd t0, ${8 * random.below(DATA_WORDS)}(t1)`,
  );
  const twin =
    random.below(3) === 0 ? `li t0, 65536; sub s1, sp, t0; ${spawn('calls', 'scratch', 's1')}` : '';
  return programOf(`${[SETUP, ...pointers, twin, 'calls:', ...calls, EXIT].join('\n')}
    handler: ret
    .data
    scratch: .8byte 0
    data: .8byte ${Array.from({ length: DATA_WORDS }, () => number(random)).join()}
    ${PATHS.map((text, i) => `path${i}: .asciz "${text}"`).join('\n')}`);
}

describe('system calls with random arguments', () => {
  const cwd = scratchFolder();

  it.each(seeds(1))('neither crash drem nor exhaust the host, seed %i', async (seed) => {
    const random = new Random(seed, 'syscalls');
    const completed = { calls: 0, successes: 0 };
    const count = ({ result }: { result?: number }) => {
      completed.calls++;
      if (result !== undefined && result >= 0) completed.successes++;
    };
    const focuses = ROWS.filter((_, index) => index % sized(3, 1) === 0);
    for (const focus of focuses) {
      const options = {
        program: randomProgram(random, focus),
        mode: pick(random, ['drem', 'single'] as const),
        config: { limits: SMALL_LIMITS },
        probes: [{ syscall: count }],
      };
      await run({ ...options, cwd, seed, pairs: 2, maxInstructions: 10_000 }).catch((cause: unknown) => {
        throw new Error(`the program for ${focus.name}`, { cause });
      });
      expectBoundedMemory(focus.name);
    }
    // Programs that died at once, or calls that all failed, would prove little.
    expect(completed.calls).toBeGreaterThan((focuses.length * CALLS_PER_PROGRAM) / 2);
    expect(completed.successes).toBeGreaterThan(completed.calls / 4);
    expect(readdirSync(cwd)).toEqual([]);
  });
});
