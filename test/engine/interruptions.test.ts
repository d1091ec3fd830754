/**
 * Generated code keeps registers in locals. These programs use only three, so that each is soon read and
 * replaced, and mix in everything that can call the interpreter or end a turn half-way through a block.
 */
import { expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import { elfFromAssembly } from '../support/elf.js';
import { pick } from '../support/float-operands.js';
import { runGuest } from '../support/guest.js';
import { seeds } from '../support/reference.js';
import { runTranslated } from '../support/translated.js';

const PLAIN = ['add X, X, X', 'xor X, X, s0', 'addi X, s0, N', 'sub X, s3, X', 'add s3, s3, X'];
const EVENTFUL = [
  ...['ld X, N(s1)', 'sd X, N(s1)', 'sw X, N(s1)', 'fld F, N(s1)', 'fsd F, N(s1)', 'ld X, 29(s1)'],
  ...['fence', 'fence.tso', 'fence.i', 'amoadd.d X, X, (s1)', 'lr.d X, (s1)', 'sc.d X, X, (s1)'],
  ...['div X, X, X', 'remw X, X, zero', 'mulh X, X, X', 'csrrw X, fflags, X', 'rdinstret X'],
  ...['fcvt.d.l F, X', 'fmv.x.d X, F', 'fmadd.d F, F, F, F', 'fdiv.d F, F, F', 'fadd.s F, F, F'],
];

/** One eventful instruction is frequent, among stores that miss. */
function program(random: Random, featured: string) {
  const operands = {
    X: () => pick(random, ['t0', 't1', 't2']),
    F: () => pick(random, ['ft0', 'ft1']),
    N: () => `${8 * random.below(32)}`,
  };
  const template = () => pick(random, [featured, 'sd X, N(s1)', pick(random, EVENTFUL), ...PLAIN, ...PLAIN]);
  const step = () => template().replace(/[XFN]/g, (kind) => operands[kind]());
  return elfFromAssembly(`
    _start: li s0, 10; la s1, data
    next:   ${Array.from({ length: 250 }, step).join('\n')}
            addi s1, s1, 256; addi s0, s0, -1; bnez s0, next
            sd s3, 0(s1); li a0, 1; la a1, data; li a2, 4096; li a7, 64; ecall
            li a0, 0; li a7, 94; ecall
    .data
    data:   .zero 8192`);
}

it.each(seeds(EVENTFUL.length))(
  'no register is lost when a block is interrupted, with seed %i',
  async (seed) => {
    const random = new Random(seed, 'interruptions');
    const options = {
      program: program(random, EVENTFUL[seed % EVENTFUL.length]),
      seed,
      pairs: 1,
      mode: pick(random, ['single', 'drem'] as const),
      memoryModel: pick(random, ['sc', 'tso', 'tso', 'tso'] as const),
      config: { quantumCycles: pick(random, [2, 20, 1000]), limits: { memoryBytes: 2 ** 24 } },
    };
    const interpreted = await runGuest({ ...options, engine: 'interpreter' });
    const translated = await runTranslated(options);
    expect(interpreted.report.exitCode).toBe(0);
    expect(translated.bytes.toString('hex')).toBe(interpreted.bytes.toString('hex'));
    expect(translated.report).toEqual(interpreted.report);
  },
);
