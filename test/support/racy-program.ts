/**
 * Seeded racy programs. Their threads fight over shared memory, and fold all that they see into a
 * digest that steers their branches, calls and addresses. Each prints a line of digest for every
 * thread and exits with status 0, however its races resolve.
 *
 * Nothing that they compute depends on the layout: shared pointers have slots of their own, are
 * accessed whole, and never enter a digest. So any divergence under replay is a false alarm.
 *
 * s0 points at a page boundary in the shared data, s1 is the digest, s2 points at the pointer slots,
 * s3 counts iterations, s4 numbers the thread, s5 points at the middle of two pages that come and go,
 * s6 and s7 are the ends of a pipe, s8 is the process id and s9 the top of the thread's stack.
 */
import { Random } from '../../src/common/random.js';
import type { RunOptions } from '../../src/index.js';
import { elfFromAssembly } from './elf.js';
import { pick } from './float-operands.js';
import { presetFor, storeBufferFor } from './hardware-presets.js';
import {
  FUTEX,
  MAP,
  PROT,
  SIGNAL,
  alarmEvery,
  join,
  onSignal,
  savedRegister,
  spawn,
  syscall,
} from './linux.js';

export { HARDWARE_PRESETS, presetFor, type HardwarePreset } from './hardware-presets.js';

/** What is left out is drawn from the seed. */
export interface RacyShape {
  /** 2 to 16. */
  threads?: number;
  pairs?: number;
  /** How many random steps a thread's loop has. */
  steps?: number;
  /** How often the loop runs. More make it hot. */
  iterations?: number;
  /** Whether the loop makes system calls and takes signals. They hold a leader back for its follower. */
  kernel?: boolean;
}

export interface RacyProgram {
  readonly source: string;
  readonly elf: Uint8Array;
  readonly threads: number;
  /** Sometimes fewer than the threads. */
  readonly pairs: number;
}

const PAGE = 4096;
/** Lines a page apart share a set of the default L1, which has four ways. */
const SHARED_PAGES = 8;
const STACK_BYTES = 2 * PAGE;
const SLOTS = 4;
const ROUTINES = 4;
const LOOPS = 3;
const O_NONBLOCK = 0x800;
const MADV_DONTNEED = 4;
const LINE_OF_DIGEST_BYTES = 17;

const LOADS = { lb: 1, lbu: 1, lh: 2, lhu: 2, lw: 4, lwu: 4, ld: 8 };
const STORES = { sb: 1, sh: 2, sw: 4, sd: 8 };
const AMOS = ['swap', 'add', 'xor', 'and', 'or', 'min', 'max', 'minu', 'maxu'];

const range = (count: number) => Array.from({ length: count }, (_, i) => i);
const lines = (count: number, line: (i: number) => string) => range(count).map(line).join('\n');

/** Folds a register into the digest, so that every bit of it soon reaches the low ones. */
const fold = (register: string) =>
  `add s1, s1, ${register}; slli t6, s1, 13; xor s1, s1, t6; srli t6, s1, 7; xor s1, s1, t6; addi s1, s1, 1`;

type Step = () => string;

class Steps {
  private labels = 0;
  private readonly hotBytes: number;
  private readonly mix: Step[];

  constructor(
    private readonly random: Random,
    private readonly threads: number,
    kernel: boolean,
  ) {
    this.hotBytes = pick(random, [16, 64, 256]);
    const { plain, branch, atomic, reserved, pointer, call, sweep, counter, compute } = this;
    const { copy, futex, mutex, remap, window, signal } = this;
    const optional = [plain, atomic, reserved, pointer, call, sweep, counter, compute];
    if (kernel) optional.push(copy, futex, mutex, remap, window, signal);
    // Programs that each leave some kinds out reach states that an even mix never would.
    const chosen = optional.flatMap((step) => new Array<Step>(random.below(3)).fill(step));
    this.mix = [plain, plain, plain, plain, branch, branch, ...chosen];
  }

  any = () => pick(this.random, this.mix)();

  /** A load or a store of any size and alignment. */
  plain: Step = () => this.access('s0', (size) => this.offset(size));

  private branch: Step = () => {
    const [other, end] = [this.label(), this.label()];
    return `${this.load('s0', (size) => this.offset(size))}
      andi t0, s1, ${1 << this.random.below(8)}; beqz t0, ${other}
      ${this.plain()}; j ${end}
      ${other}: ${this.plain()}
      ${end}:`;
  };

  private atomic: Step = () =>
    `addi t0, s0, ${this.aligned()}
    amo${pick(this.random, AMOS)}.${this.width()} t1, s1, (t0); ${fold('t1')}`;

  /** A proper LR/SC loop, a pair with other work between them, or an `sc` alone. */
  private reserved: Step = () => {
    const [retry, width] = [this.label(), this.width()];
    const [reserve, store] = [`lr.${width} t3, (t4)`, `sc.${width} t5, s1, (t4)`];
    const forms = [
      `${retry}: ${reserve}; add s1, s1, t3; ${store}; bnez t5, ${retry}`,
      `${reserve}; ${fold('t3')}; ${this.plain()}; ${store}`,
      store,
    ];
    return `addi t4, s0, ${this.aligned()}\n${pick(this.random, forms)}; ${fold('t5')}`;
  };

  /** Publishes a pointer into the shared data, or follows one. */
  private pointer: Step = () => {
    const slot = `${8 * this.random.below(SLOTS)}(s2)`;
    if (this.oneIn(2)) return `andi t0, s1, ${this.hotBytes - 1}; add t0, t0, s0; sd t0, ${slot}`;
    return `ld t2, ${slot}; ${this.access('t2', () => -this.random.below(this.hotBytes))}`;
  };

  /** Calls through a shared code pointer, and perhaps replaces it. */
  private call: Step = () => {
    const slot = 8 * (SLOTS + this.random.below(SLOTS));
    if (this.oneIn(2)) return `ld t0, ${slot}(s2); jalr t0`;
    return `la t0, routine${this.random.below(ROUTINES)}; addi t1, s2, ${slot}; amoswap.d t0, t0, (t1); jalr t0`;
  };

  /** Evicts a contended line by touching others of its set. */
  private sweep: Step = () => {
    const [again, offset] = [this.label(), this.aligned()];
    return `mv t2, s0; li t3, ${SHARED_PAGES - 2}
      ${again}: li t0, ${PAGE}; add t2, t2, t0; ${this.access('t2', () => offset)}
      addi t3, t3, -1; bnez t3, ${again}`;
  };

  private counter: Step = () => `${pick(this.random, ['rdcycle', 'rdtime', 'rdinstret'])} t0; ${fold('t0')}`;

  /** Private work of a length that depends on the races, in which threads drift apart. */
  private compute: Step = () => {
    const again = this.label();
    return `andi t0, s1, ${pick(this.random, [7, 63])}
      ${again}: sd t0, -8(sp); addi t0, t0, -1; bgez t0, ${again}`;
  };

  /** The kernel copies into or out of the shared data. */
  private copy: Step = () => {
    const [buffer, length] = [`s0+${this.offset(1)}`, 1 + this.random.below(80)];
    const calls = [
      syscall('write', 's7', buffer, length),
      syscall('read', 's6', buffer, length),
      syscall('getrandom', buffer, length, 0),
      syscall('clock_gettime', 1, buffer),
    ];
    return `${pick(this.random, calls)}; ${fold('a0')}`;
  };

  private futex: Step = () => {
    const [offset, other] = [this.aligned(), this.aligned()];
    const addOne = (1 << 28) | (1 << 12);
    const calls = [
      `lw t0, ${offset}(s0); ${syscall('futex', `s0+${offset}`, FUTEX.wait, 't0', 'patience')}`,
      syscall('futex', `s0+${offset}`, FUTEX.wake, this.threads),
      syscall('futex', `s0+${offset}`, FUTEX.wakeOp, 1, 1, `s0+${other}`, addOne),
      syscall('sched_yield'),
    ];
    return `${pick(this.random, calls)}; ${fold('a0')}`;
  };

  /** A lost wake-up here ends the run in a deadlock. */
  private mutex: Step = () => `call lock; ${this.plain()}; call unlock`;

  /** Changes the two pages around s5 while other threads use them, or maps and drops a page. */
  private remap: Step = () => {
    const page = `li t0, ${pick(this.random, [0, -PAGE])}; add t0, t0, s5`;
    const restore = `${page}; ${syscall('mmap', 't0', PAGE, PROT.readWrite, MAP.anonymousFixed, -1, 0)}`;
    const protect = (permissions: number) =>
      `${page}; ${syscall('mprotect', 't0', PAGE, permissions)}; ${fold('a0')}`;
    return pick(this.random, [
      `${page}; ${syscall('munmap', 't0', PAGE)}; ${this.plain()}; ${restore}`,
      `${protect(pick(this.random, [PROT.none, PROT.read]))}; ${this.window()}; ${protect(PROT.readWrite)}`,
      `${page}; ${syscall('madvise', 't0', PAGE, MADV_DONTNEED)}; ${fold('a0')}`,
      // The size keeps it out of a hole that another thread has made around s5.
      `${syscall('mmap', 0, 3 * PAGE, PROT.readWrite, MAP.anonymous, -1, 0)}; sd s1, 8(a0)
        ${syscall('munmap', 'a0', 3 * PAGE)}`,
    ]);
  };

  /** Whether this access faults is itself a race. */
  private window: Step = () => `li t0, 0; ${this.access('s5', () => this.random.below(24) - 12)}`;

  /** Threads get consecutive ids. The target may not have started, or may have left. */
  private signal: Step = () =>
    `${syscall('tgkill', 's8', `s8+${this.random.below(this.threads)}`, SIGNAL.usr1)}; ${fold('a0')}`;

  private access(base: string, offset: (sizeBytes: number) => number) {
    if (this.oneIn(2)) return this.load(base, offset);
    if (this.oneIn(8)) return `fmv.d.x ft0, s1; fsd ft0, ${offset(8)}(${base})`;
    const [store, size] = pick(this.random, Object.entries(STORES));
    return `${store} s1, ${offset(size)}(${base})`;
  }

  private load(base: string, offset: (sizeBytes: number) => number) {
    if (this.oneIn(8)) return `fld ft0, ${offset(8)}(${base}); fmv.x.d t0, ft0; ${fold('t0')}`;
    const [load, size] = pick(this.random, Object.entries(LOADS));
    return `${load} t0, ${offset(size)}(${base}); ${fold('t0')}`;
  }

  /** Mostly near s0. One in four straddles a boundary that may be a line's or the page's. */
  private offset(sizeBytes: number) {
    const offset = this.aligned();
    if (!this.oneIn(4)) return offset + sizeBytes * this.random.below(8 / sizeBytes);
    return (this.oneIn(3) ? 0 : offset & -16) - 1 - this.random.below(Math.max(sizeBytes - 1, 1));
  }

  private aligned() {
    const reach = this.oneIn(6) ? 1024 : this.hotBytes;
    return (this.random.below(2 * reach) - reach) & -8;
  }

  private width = () => pick(this.random, ['w', 'd']);
  private oneIn = (count: number) => this.random.below(count) === 0;
  private label = () => `step${this.labels++}`;
}

/** Both handlers leave their mark in the interrupted thread's digest, which is register 9. */
const HANDLERS = `
  skip_access:
    ld t0, ${savedRegister(0)}; addi t0, t0, 4; sd t0, ${savedRegister(0)}
  note_signal:
    ld t0, ${savedRegister(0)}; la t1, _start; sub t0, t0, t1; ${fold('t0')}
    amoadd.w t0, s1, (s0); ${fold('t0')}
    sd s1, ${savedRegister(9)}; ret`;

/** The word is 0 when free, 1 when held, and 2 when a thread may be asleep on it. */
const MUTEX = `
  lock:
    la t0, mutex; li t1, 1; amoswap.w t1, t1, (t0); beqz t1, 2f
  1: li t1, 2; amoswap.w t1, t1, (t0); beqz t1, 2f
    ${syscall('futex', 't0', FUTEX.wait, 2, 0)}; j 1b
  2: ret
  unlock:
    la t0, mutex; amoswap.w t1, zero, (t0); li t2, 2; bne t1, t2, 2f
    ${syscall('futex', 't0', FUTEX.wake, 1)}
  2: ret`;

/** Writes the digest as hexadecimal, in the thread's own line of the output. */
const FORMAT_DIGEST = `
  format_digest:
    la t0, output; li t1, ${LINE_OF_DIGEST_BYTES}; mul t1, t1, s4; add t0, t0, t1
    mv t2, s1; addi t3, t0, 16; la t4, digits
  1: srli t1, t2, 60; add t1, t1, t4; lbu t1, 0(t1); sb t1, 0(t0)
    slli t2, t2, 4; addi t0, t0, 1; bne t0, t3, 1b
    li t1, 10; sb t1, 0(t0); ret`;

export function racyProgram(seed: number, shape: RacyShape = {}): RacyProgram {
  const random = new Random(seed, 'racy program');
  const {
    threads = 2 + random.below(pick(random, [3, 7, 15])),
    pairs = random.below(4) === 0 ? 1 + random.below(threads) : threads,
    steps = 15 + random.below(30),
    iterations = 3 + Math.ceil(24 / threads),
    kernel = random.below(3) > 0,
  } = shape;
  const step = new Steps(random, threads, kernel);
  const alarmMicroseconds = kernel && random.below(2) === 0 ? 4 + random.below(8) : 0;
  const idWord = (thread: number) => `ids + ${4 * thread}`;
  const loop = (n: number) => `
    loop${n}:
      ${lines(steps, step.any)}
      addi s3, s3, -1; beqz s3, 1f; j loop${n}
    1: j finish`;

  const source = `
    _start:
      la s0, shared + ${PAGE}; la s2, slots; li s3, ${iterations}
      ${lines(SLOTS, (i) => `sd s0, ${8 * i}(s2); la t0, routine${i % ROUTINES}; sd t0, ${8 * (SLOTS + i)}(s2)`)}
      ${syscall('mmap', 0, 2 * PAGE, PROT.readWrite, MAP.anonymous, -1, 0)}; li t0, ${PAGE}; add s5, a0, t0
      ${syscall('mmap', 0, threads * STACK_BYTES, PROT.readWrite, MAP.anonymous, -1, 0)}; mv s9, a0
      ${syscall('pipe2', 'sp+-8', O_NONBLOCK)}; lw s6, -8(sp); lw s7, -4(sp)
      ${syscall('getpid')}; mv s8, a0
      ${onSignal(SIGNAL.segv, 'skip_access')}
      ${onSignal(SIGNAL.usr1, 'note_signal')}
      ${onSignal(SIGNAL.alrm, 'note_signal')}
      ${lines(threads - 1, (i) => `li s4, ${i + 1}; li t0, ${STACK_BYTES}; add s9, s9, t0; ${spawn('begin', idWord(i), 's9')}`)}
      li s4, 0; ${alarmEvery(alarmMicroseconds)}
    begin:
      addi s1, s4, ${1 + random.below(2000)}; li t0, ${LOOPS}; remu t0, s4, t0
      ${lines(LOOPS, (n) => `bnez t0, 1f; j loop${n}\n1: addi t0, t0, -1`)}
      ${lines(LOOPS, loop)}
    finish:
      call format_digest; beqz s4, 1f; ${syscall('exit', 0)}
    1: ${syscall('rt_sigprocmask', 0, 'every_signal', 0, 8)}
      ${lines(threads - 1, (i) => join(idWord(i)))}
      ${syscall('write', 1, 'output', threads * LINE_OF_DIGEST_BYTES)}
      ${syscall('exit_group', 0)}
    ${lines(ROUTINES, (n) => `routine${n}: addi s1, s1, ${n}; ${step.plain()}; ret`)}
    ${HANDLERS}
    ${MUTEX}
    ${FORMAT_DIGEST}
    .data
    shared: .zero ${SHARED_PAGES * PAGE}
    slots: .zero ${16 * SLOTS}
    patience: .8byte 0, ${100 + random.below(1000)}
    every_signal: .8byte -1
    mutex: .zero 4
    ids: .zero ${4 * threads}
    digits: .ascii "0123456789abcdef"
    output: .zero ${threads * LINE_OF_DIGEST_BYTES}`;
  return { source, elf: elfFromAssembly(source), threads, pairs };
}

/** A whole run from one number: the program, its pairs, its hardware and the machine's seed. */
export function racyRun(seed: number, shape: RacyShape = {}): RunOptions {
  const { elf, pairs } = racyProgram(seed, shape);
  return { program: elf, pairs, seed, strict: true, config: presetFor(seed).config };
}

export function racyRunUnderTso(seed: number, shape: RacyShape = {}): RunOptions {
  const options = racyRun(seed, shape);
  const { storeBuffer } = storeBufferFor(seed);
  return { ...options, memoryModel: 'tso', config: { ...options.config, storeBuffer } };
}
