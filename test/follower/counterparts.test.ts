/**
 * The counterpart rules, one at a time and in both engines. An honest program must print what it prints with one
 * replica, where no rule exists.
 */
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/common/random.js';
import type { RunOptions } from '../../src/index.js';
import { runGuest } from '../support/guest.js';
import { MAP, PROT, syscall } from '../support/linux.js';
import { seeds } from '../support/reference.js';
import { EXIT, print, programOf, repeat } from '../support/run-assembly.js';
import { expectAlike, SMALL } from '../support/translated.js';

const TABLE = Array.from({ length: 64 }, (_, index) => `.8byte ${1000 + index}`).join('\n');

/** s0 is a sound pointer to a table of 64 words at a page boundary, and s1 a derived number below 512. */
const guest = (body: string): RunOptions => ({
  config: SMALL,
  program: programOf(`la s0, table; andi s1, s0, 0x1f8
    ${body}; ${EXIT}
    .data\ntable:\n${TABLE}\n.zero 8192`),
});

/** The third time is in translated code. */
const thrice = (body: string) => repeat('again', 3, `la s0, table; andi s1, s0, 0x1f8; ${body}`);

async function expectHonest(body: string, rule: string) {
  const options = guest(thrice(body));
  const report = await expectAlike(options);
  expect(report).toMatchObject({ divergence: null, outcome: 'exited', exitCode: 0 });
  expect(report.adoptions[rule as 'arithmetic']).toBeGreaterThanOrEqual(3);
  const [paired, single] = [await runGuest(options), await runGuest({ ...options, mode: 'single' })];
  expect(paired.bytes.length).toBeGreaterThan(0);
  expect(paired.bytes).toEqual(single.bytes);
  return report;
}

const THROUGH_T0 = `ld t1, 0(t0); ${print('t1')}`;

describe('arithmetic on a sound pointer gives a sound pointer', () => {
  it.each([
    ['adding a hash', 'add t0, s0, s1'],
    ['adding it to a hash', 'add t0, s1, s0'],
    ['subtracting a hash', 'addi t0, s0, 504; sub t0, t0, s1'],
    ['masking with a register', 'addi t0, s0, 200; li t1, -256; and t0, t0, t1'],
    ['masking with an immediate', 'addi t0, s0, 200; andi t0, t0, -256'],
    ['setting bits from a register', 'li t1, 128; or t0, s0, t1'],
    ['setting bits from an immediate', 'ori t0, s0, 128'],
    ['rounding with two shifts', 'addi t0, s0, 200; srli t0, t0, 8; slli t0, t0, 8'],
    ['rounding with shifts by a register', 'addi t0, s0, 200; li t1, 8; srl t0, t0, t1; sll t0, t0, t1'],
    ['rounding with a division', 'addi t0, s0, 200; li t1, 200; divu t0, t0, t1; mul t0, t0, t1'],
    [
      'joining the indices of a two-level table of pages',
      // The product makes the lower index data, as a table would.
      'srli t0, s0, 22; slli t0, t0, 10; srli t1, s0, 12; li t2, 0x3ff; and t1, t1, t2; li t2, 1; mul t1, t1, t2; add t0, t0, t1; slli t0, t0, 12',
    ],
    ['an atomic sum', 'sd s0, -8(sp); addi t2, sp, -8; amoadd.d zero, s1, (t2); ld t0, -8(sp)'],
    [
      'an atomic mask',
      'addi t0, s0, 200; sd t0, -8(sp); addi t2, sp, -8; li t1, -256; amoand.d t1, t1, (t2); ld t0, -8(sp)',
    ],
    ['an atomic or', 'sd s0, -8(sp); addi t2, sp, -8; li t1, 128; amoor.d t1, t1, (t2); ld t0, -8(sp)'],
  ])('%s', async (_, body) => {
    await expectHonest(`${body}; ${THROUGH_T0}`, 'arithmetic');
  });

  it('names the busiest places in the report', async () => {
    const { adoptions } = await expectHonest(`add t0, s0, s1; add t0, s0, s1; ${THROUGH_T0}`, 'arithmetic');
    expect(adoptions.arithmetic).toBe(6);
    expect(adoptions.places).toMatchObject([0, 1].map(() => ({ instruction: 'add t0, s0, s1', count: 3 })));
  });

  it('leaves a reversible encoding to come back by itself', async () => {
    const report = await expectAlike(
      guest(thrice(`xor t0, s0, sp; slli t0, t0, 1; srli t0, t0, 1; xor t0, t0, sp; ${THROUGH_T0}`)),
    );
    expect(report).toMatchObject({ outcome: 'exited', adoptions: { places: [] } });
  });
});

describe("what no encoding undoes takes the leader's value", () => {
  it.each([
    ['a product', 'li t1, 0x9e3779b97f4a7c15; mul t0, s0, t1'],
    ['a product of words', 'li t1, 12345; mulw t0, s0, t1'],
    ['a sum of words', 'srli t1, s0, 3; addw t0, s0, t1'],
  ])('%s', async (_, body) => {
    await expectHonest(`${body}; ${print('t0')}`, 'mixing');
  });

  it('but the low half of a pointer stays one, so that a distance in words is data', async () => {
    const report = await expectAlike(
      guest(thrice(`li t1, 24; addw t0, s0, t1; subw t0, t0, s0; ${print('t0')}`)),
    );
    expect(report).toMatchObject({ outcome: 'exited', adoptions: { mixing: 0 } });
  });
});

/** Gives t0 the table's address plus 16, with its lowest byte written as input would be. */
const DAMAGED = 'sd s0, -8(sp); li t1, 16; sb t1, -8(sp); ld t0, -8(sp)';
/** Gives t0 the same value in both replicas, from standard input. */
const FORGED = `${syscall('read', 0, 'sp+-8', 8)}; ld t0, -8(sp)`;

async function forging(body: string, role: 'leader' | 'follower', distance: number) {
  const options = guest(body);
  const { report } = await runGuest({ ...guest(EXIT), maxInstructions: 0 });
  const { bytes } = await runGuest({ ...guest(`${print('s0')}`), mode: 'single' });
  const offset =
    role === 'leader' ? 0 : Number(report.layout.follower!.image) - Number(report.layout.leader.image);
  return {
    ...options,
    stdin: Buffer.from(BigInt64Array.of(bytes.readBigInt64LE() + BigInt(offset + distance)).buffer),
  };
}

/** Runs `use` on a sound t0, and then, in translated code, on the one that `spoil` leaves. */
const spoiling = (spoil: string, use: string) =>
  `addi t0, s0, 16; li s2, 2; j 4f
  4: ${use}; addi s2, s2, -1; beqz s2, 5f; ${spoil}; j 4b
  5:`;

describe("a comparison with a derived operand goes the leader's way", () => {
  it.each([
    ['a branch', 'li t0, 1; beqz s1, 2f; li t0, 2; 2:'],
    ['slt', 'li t1, 64; slt t0, s1, t1'],
    ['sltiu', 'sltiu t0, s1, 64'],
    [
      'a test for a multiple of 40',
      'li t1, 40; remu t2, s0, t1; li t1, 1; mul t2, t2, t1; sub t3, s0, t2; li t1, 40; divu t4, t3, t1; slli t1, t4, 2; add t4, t4, t1; slli t4, t4, 3; li t0, 1; beq t3, t4, 2f; li t0, 2; 2:',
    ],
  ])('%s', async (_, body) => {
    await expectHonest(`${body}; ${print('t0')}`, 'comparisons');
  });

  it('as does one with data that points at no memory, which is what collectors make', async () => {
    const options = await forging(
      `${FORGED}; li t1, 1; bltu s0, t0, 2f; li t1, 2; 2: ${print('t1')}`,
      'leader',
      2 ** 24,
    );
    expect(await expectAlike(options)).toMatchObject({ outcome: 'exited', adoptions: { comparisons: 1 } });
  });

  describe.each([
    ['a branch', 'addi t2, s0, 16; beq t2, t0, 2f; nop; 2:', 'branch'],
    ['sltu', 'addi t2, s0, 16; sltu t3, t2, t0; sltu t3, t0, t2', 'branch'],
    ['a distance', 'sub t2, t0, s0', 'address'],
  ])('but %s is an alarm', (_, use, kind) => {
    it('between a sound pointer and a damaged one', async () => {
      const { divergence } = await expectAlike(guest(spoiling(DAMAGED, use)));
      expect(divergence).toMatchObject({ kind, assessment: 'attack' });
      expect(divergence!.summary).toContain('t0 had its lowest byte overwritten');
    });

    it.each(['leader', 'follower'] as const)(
      "between a sound pointer and a forged one of the %s's",
      async (role) => {
        const { divergence } = await expectAlike(await forging(spoiling(FORGED, use), role, 16));
        expect(divergence).toMatchObject({ kind, assessment: 'attack' });
      },
    );
  });

  it('is not seen where a damaged end pointer lets both replicas pass', async () => {
    const body =
      'addi t0, s0, 128; sd t0, -8(sp); li t1, 255; sb t1, -8(sp); ld t0, -8(sp); addi t2, s0, 200; bltu t2, t0, 2f; ebreak; 2:';
    expect((await expectAlike(guest(body))).outcome).toBe('exited');
  });
});

describe('every address that is used must be a sound pointer', () => {
  const USES = [
    'lb t1, 0(t0)',
    'ld t1, 8(t0)',
    'fld ft0, 0(t0)',
    'sw zero, 0(t0)',
    'fsd ft0, 0(t0)',
    'amoswap.w t1, zero, (t0)',
    'amoadd.d t1, zero, (t0)',
    'lr.d t1, (t0)',
    'sc.d t1, zero, (t0)',
  ];

  it.each(USES)('%s stops at a damaged one', async (use) => {
    const { divergence, layout } = await expectAlike(guest(spoiling(DAMAGED, use)));
    expect(divergence).toMatchObject({ kind: 'address', assessment: 'attack', at: { instruction: use } });
    const [, leader, follower, expected] =
      /(0x\w+) in the leader and (0x\w+) in the follower: the counterpart of the leader's is (0x\w+)/
        .exec(divergence!.detail)!
        .map(Number);
    expect(expected - leader).toBe(Number(layout.follower!.image) - Number(layout.leader.image));
    expect(Math.abs(follower - expected)).toBe(128);
  });

  it.each(['leader', 'follower'] as const)("a store stops at a forged one of the %s's", async (role) => {
    const { divergence } = await expectAlike(await forging(spoiling(FORGED, 'sd zero, 0(t0)'), role, 16));
    expect(divergence).toMatchObject({
      kind: 'address',
      detail: expect.stringContaining('in both replicas'),
    });
  });

  it('a base that changes within a block is checked again', async () => {
    const body = `sd s0, -16(sp); ${spoiling(`${DAMAGED}; sd t0, -16(sp)`, 'mv t2, s0; ld t1, 0(t2); ld t2, -16(sp); ld t1, 0(t2)')}`;
    expect((await expectAlike(guest(body))).divergence?.kind).toBe('address');
  });

  it('xor does not keep a pointer sound', async () => {
    const { divergence } = await expectAlike(guest(spoiling('xor t0, s0, s1', 'ld t1, 0(t0)')));
    expect(divergence?.kind).toBe('address');
  });

  it('an overwrite that moves a pointer out of its region is an alarm too', async () => {
    const spoil = 'sd s0, -8(sp); sw zero, -8(sp); ld t0, -8(sp)';
    const { divergence } = await expectAlike(guest(spoiling(spoil, 'ld t1, 0(t0)')));
    expect(divergence?.detail).toContain('as a damaged pointer does');
  });

  it('a pointer that arithmetic carries out of its region crashes both replicas', async () => {
    const report = await expectAlike(
      guest(spoiling('li t1, 1 ; slli t1, t1, 44; add t0, s0, t1', 'ld t1, 0(t0)')),
    );
    expect(report).toMatchObject({ outcome: 'signalled', crash: { signal: 'SIGSEGV' } });
  });

  it("in a fixed region the follower takes the leader's address", async () => {
    const map = syscall('mmap', 0x100000, 4096, PROT.readWrite, MAP.anonymousFixed, -1, 0);
    const report = await expectHonest(
      `${map}; li t1, 7; sd t1, 0(a0); add t0, a0, s1; ${THROUGH_T0}`,
      'addresses',
    );
    expect(report.warnings).toEqual([expect.stringContaining('an address of its own choosing')]);
  });

  it.each([16, 256])('with lines of %i bytes, across the ends of lines and pages', async (lineBytes) => {
    const body = repeat('walk', 600, 'sd s11, 3(s0); ld t0, 1(s0); add s3, s3, t0; addi s0, s0, 13');
    const options = { ...guest(`${body}; ${print('s3')}`), config: { ...SMALL, lineBytes } };
    expect((await expectAlike(options)).outcome).toBe('exited');
  });
});

describe('the engines agree', () => {
  const REGISTERS = ['t0', 't1', 't2', 't3', 'a0', 'zero'];
  const OPERATIONS = ['add', 'sub', 'and', 'or', 'xor', 'sll', 'srl', 'mul', 'addw', 'mulw', 'slt', 'sltu'];
  const IMMEDIATES = {
    addi: [8, -300],
    andi: [-256, 0xff, -8],
    ori: [128, 1],
    slli: [3, 12],
    srli: [3, 12],
    sltiu: [128],
  };

  it.each(seeds(12))('on random arithmetic with pointers, program %i', async (seed) => {
    const random = new Random(seed, 'pointers');
    const pick = <Item>(items: readonly Item[]) => items[random.below(items.length)];
    const source = () => pick([...REGISTERS, 's0', 's0', 's1', 'sp']);
    const instruction = () => {
      const [name, values] = pick(Object.entries(IMMEDIATES));
      return pick([
        `${pick(OPERATIONS)} ${pick(REGISTERS)}, ${source()}, ${source()}`,
        `${pick(OPERATIONS)} ${pick(REGISTERS)}, ${source()}, ${source()}`,
        `${name} ${pick(REGISTERS)}, ${source()}, ${pick(values)}`,
        `bltu ${source()}, ${source()}, 6f; addi a0, a0, 1; 6:`,
      ]);
    };
    const body = repeat('again', 4, Array.from({ length: 120 }, instruction).join('\n'));
    // Trust turns each alarm into a count, so that the run gets to its end.
    const report = await expectAlike({
      ...guest(`${body}; ${print('t0', 't1', 't2', 't3')}`),
      seed,
      trust: ['program'],
    });
    expect(report.outcome).toBe('exited');
    expect(report.adoptions.places.length).toBeGreaterThan(0);
  });
});
