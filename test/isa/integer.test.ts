import { describe, expect, it } from 'vitest';
import { BareHart } from '../support/bare-hart.js';

const MIN = -(2n ** 63n);
const MIN_WORD = -(2n ** 31n);
const DATA = 0x1000n;
const run = (source: string, registers = {}) => new BareHart().set(registers).run(source);
const signed = (bare: BareHart, ...names: string[]) => names.map((name) => BigInt.asIntN(64, bare.get(name)));

describe('arithmetic', () => {
  it.each([
    ['add', MIN, -1n, 2n ** 63n - 1n],
    ['addw', 0x7fff_ffffn, 1n, MIN_WORD],
    ['sll', 1n, 64n + 63n, MIN],
    ['sllw', 1n, 32n + 31n, MIN_WORD],
    ['srl', MIN, 32n, 2n ** 31n],
    ['sra', MIN, 32n, MIN_WORD],
    ['srlw', 0x8000_0000n, 0n, MIN_WORD],
    ['sraw', 0x1_8000_0000n, 31n, -1n],
    ['slt', -1n, 0n, 1n],
    ['sltu', -1n, 0n, 0n],
    ['mulh', -1n, -1n, 0n],
    ['mulhu', -1n, -1n, -2n],
    ['mulhsu', -1n, -1n, -1n],
    ['div', -7n, 2n, -3n],
    ['rem', -7n, 2n, -1n],
    // The manual's table of division by zero and of overflow.
    ['div', 5n, 0n, -1n],
    ['divu', 5n, 0n, -1n],
    ['rem', 5n, 0n, 5n],
    ['remu', 5n, 0n, 5n],
    ['div', MIN, -1n, MIN],
    ['rem', MIN, -1n, 0n],
    ['divw', MIN_WORD, -1n, MIN_WORD],
    ['remw', MIN_WORD, -1n, 0n],
    ['divuw', 5n, 2n ** 32n, -1n],
    ['remuw', 0x8000_0000n, 0n, MIN_WORD],
  ])('%s of %s and %s is %s', (name, a1, a2, result) => {
    expect(signed(run(`${name} a0, a1, a2`, { a1, a2 }), 'a0')).toEqual([result]);
  });

  it('extends the immediate of sltiu by its sign, then compares without one', () => {
    expect(run('sltiu a0, a1, -1', { a1: 2n ** 63n }).get('a0')).toBe(1n);
  });

  it('keeps x0 at zero', () => {
    expect(run('li zero, 5; lui zero, 1; mv a0, zero', { a0: 1n }).get('a0')).toBe(0n);
  });
});

describe('control', () => {
  it('clears the lowest bit of a jalr target, which it reads before linking', () => {
    const bare = run('li ra, 13; jalr ra, 0(ra); li a0, 1; li a1, 1');
    expect(signed(bare, 'ra', 'a0', 'a1')).toEqual([8n, 0n, 1n]);
  });

  it('links two bytes on from c.jalr, and runs 32-bit instructions at 2 modulo 4', () => {
    expect(signed(run('li a0, 6; .2byte 0x9502; auipc a1, 0'), 'ra', 'a1')).toEqual([6n, 6n]);
  });

  it.each([
    ['ecall', 'ecall'],
    ['ebreak', 'breakpoint'],
    ['.2byte 0x9002', 'breakpoint'],
    ['csrw cycle, a0', 'illegal-instruction'],
    ['csrrs a0, instret, a1', 'illegal-instruction'],
    ['csrr a0, 0x300', 'illegal-instruction'],
  ])('%s raises %s', (source, exception) => {
    expect(run(source).exception).toBe(exception);
  });
});

describe('memory', () => {
  it('is little-endian and allows misalignment', () => {
    const bare = run('sd a1, 3(a0); lb t0, 3(a0); lhu t1, 4(a0); lw t2, 7(a0); lwu t3, 7(a0)', {
      a0: DATA,
      a1: 0x8877_6655_4433_22ffn,
    });
    expect(signed(bare, 't0', 't1', 't2', 't3')).toEqual([
      -1n,
      0x3322n,
      0x8877_6655n - 2n ** 32n,
      0x8877_6655n,
    ]);
  });

  it.each([
    ['amomin.w', -2n],
    ['amominu.w', 3n],
    ['amomax.w', 3n],
    ['amomaxu.w', -2n],
    ['amoadd.w', 1n],
  ])('%s of -2 and 3 returns the old word and leaves %s', (name, left) => {
    const source = `sw a1, (a0); ${name} t0, a2, (a0); lw t1, (a0); lw t2, 4(a0)`;
    const bare = run(source, { a0: DATA, a1: -2n, a2: 0xf_0000_0003n });
    expect(signed(bare, 't0', 't1', 't2')).toEqual([-2n, left, 0n]);
  });

  it('gives 0 for an sc that stores, and 1 for one that does not', () => {
    const source = 'lr.d t0, (a0); sc.d t1, a1, (a0); sc.d t2, a0, (a0); ld t3, (a0)';
    expect(signed(run(source, { a0: DATA, a1: -9n, t1: 7n }), 't1', 't2', 't3')).toEqual([0n, 1n, -9n]);
  });
});

it('shows frm and fflags as the fields of fcsr', () => {
  const bare = run('li a0, -1; csrw fcsr, a0; csrrci t0, fflags, 3; csrrwi t1, frm, 2; csrr t2, fcsr');
  expect(signed(bare, 't0', 't1', 't2')).toEqual([0b11111n, 0b111n, 0b010_11100n]);
});

it.each([
  ['all zeros', 0x0000],
  ['c.addi4spn of zero', 0x0004],
  ['the unused row of quadrant 0', 0x8000],
  ['c.addiw to x0', 0x2005],
  ['c.addi16sp of zero', 0x6101],
  ['c.lui of zero', 0x6501],
  ['the first unused word operation', 0x9c41],
  ['the second unused word operation', 0x9c61],
  ['c.lwsp to x0', 0x4002],
  ['c.ldsp to x0', 0x6002],
  ['c.jr through x0', 0x8002],
])('traps on a reserved compressed encoding: %s', (_, word) => {
  const bare = run(`.2byte ${word}`);
  expect(bare.exception).toBe('illegal-instruction');
  expect(bare.hart.state.some((byte) => byte !== 0)).toBe(false);
});
