/**
 * Constrained-random tests of sharing, with the mixes of Table I of Mammo et al. Theirs were traces. Ours are
 * programs that check themselves, so that a fault which no checker sees can still be seen to do harm.
 *
 * Every variable has a copy for each thread, which only that thread writes unless a sequence says otherwise. s10
 * points at the thread's own copies, s11 at its partner's, gp at the pair's first, and t6 at some other thread's.
 * s6 is the next value to store: it only rises, and its halves are equal. s1 draws addresses.
 */
import { Random } from '../../common/random.js';
import { PAGE_BYTES } from '../../memory/address-space.js';
import { TOTAL, stressProgram, type TestShape } from './stress-program.js';

interface Mix {
  /** The share of steps that are synchronising sequences, and then of the rest that are loads and stores, in percent. */
  readonly sync: number;
  readonly loads: number;
  readonly stores: number;
  /** How many variables the plain accesses choose from. */
  readonly pool: number;
  readonly falseSharing: keyof typeof SPACING;
}

/** How far apart variables are, in lines. */
const SPACING = { none: 1, low: 0.75, medium: 0.5, high: 0 };

export const MIXES = {
  'low-sharing': { sync: 0, loads: 50, stores: 50, pool: 100_000, falseSharing: 'none' },
  'few-writes': { sync: 50, loads: 60, stores: 20, pool: 10_000, falseSharing: 'none' },
  'few-reads': { sync: 50, loads: 20, stores: 60, pool: 10_000, falseSharing: 'none' },
  synch40: { sync: 40, loads: 60, stores: 40, pool: 1000, falseSharing: 'none' },
  'false-sharing': { sync: 100, loads: 0, stores: 0, pool: 1000, falseSharing: 'high' },
  fence40: { sync: 0, loads: 30, stores: 30, pool: 10_000, falseSharing: 'none' },
  'mixed-medium': { sync: 30, loads: 40, stores: 40, pool: 10_000, falseSharing: 'medium' },
  'mixed-low': { sync: 20, loads: 30, stores: 30, pool: 100_000, falseSharing: 'low' },
  synch100: { sync: 100, loads: 0, stores: 0, pool: 1000, falseSharing: 'none' },
  'high-sharing': { sync: 100, loads: 0, stores: 0, pool: 10, falseSharing: 'none' },
} satisfies Record<string, Mix>;

const STEPS_PER_ROUND = 48;
const VARIABLES = ['data', 'flag', 'want', 'guarded', 'offer', 'echo', 'scratch', 'counter'] as const;
type Variable = (typeof VARIABLES)[number];
/** Plain accesses go back to back, with their addresses ready, so that one could overtake another. */
const BURST = ['a0', 'a1', 'a2', 'a3'];
const FENCES = ['fence rw, rw', 'fence w, r', 'fence r, r', 'fence w, w', 'fence.tso'];

/** Knuth's, for the linear congruential generator that draws addresses. */
const MULTIPLIER = 6364136223846793005n;
const NEXT_VALUE = 'add s6, s6, s7';
/** Counts an error unless the branch is taken. It is a branch so that the replicas' paths depend on it. */
const expect = (branch: string): string => `${branch}, 1f; addi s5, s5, 1\n1:`;

/** `at` sets a register to the address of a variable among those that another register points at. */
type Sequence = (at: (register: string, variable: Variable, copies: string) => string) => string;

const SEQUENCES: readonly Sequence[] = [
  // Message passing: whoever sees a flag sees its data.
  (at) => `${at('a0', 'data', 's10')}; ${at('a1', 'flag', 's10')}; ${NEXT_VALUE}
    sd s6, 0(a0); fence w, w; sd s6, 0(a1)`,
  (at) => `${at('a0', 'data', 't6')}; ${at('a1', 'flag', 't6')}
    ld t1, 0(a1); fence r, r; ld t2, 0(a0); ${expect('bgeu t2, t1')}`,
  // Store buffering: Dekker's entry guards a count, and s9 counts the same.
  (at) => `${at('a0', 'want', 's10')}; ${at('a1', 'want', 's11')}; ${at('a2', 'guarded', 'gp')}
    sd s7, 0(a0); fence rw, rw; ld t1, 0(a1); bnez t1, 1f
    fence r, rw; ld t1, 0(a2); addi t1, t1, 1; sd t1, 0(a2); addi s9, s9, 1; fence rw, w
    1: sd zero, 0(a0)`,
  // Load buffering: a value cannot come back before it has been offered.
  (
    at,
  ) => `${at('a0', 'echo', 's11')}; ${at('a1', 'offer', 's10')}; ${at('a2', 'offer', 's11')}; ${at('a3', 'echo', 's10')}
    ${NEXT_VALUE}; ld t1, 0(a0); fence r, w; sd s6, 0(a1); ${expect('bltu t1, s6')} ld t1, 0(a2); sd t1, 0(a3)`,
  // Forwarding: a thread sees its own latest store.
  (at) =>
    `${at('a0', 'scratch', 's10')}; sd s6, 0(a0); ${NEXT_VALUE}; sd s6, 0(a0); ld t1, 0(a0); ${expect('beq t1, s6')}`,
  // Atomicity: both kinds of update add to the pair's counter.
  (at) => `${at('a0', 'counter', 'gp')}; li t1, 1; amoadd.d zero, t1, (a0)
    1: lr.d t1, (a0); addi t1, t1, 1; sc.d t1, t1, (a0); bnez t1, 1b; addi s9, s9, 2`,
];

export function sharingTest(name: keyof typeof MIXES, { threads, lineBytes, rounds }: TestShape): Uint8Array {
  const { sync, loads, stores, pool, falseSharing } = MIXES[name];
  const random = new Random(1, name);
  const spacing = Math.max(8, 8 * Math.floor((SPACING[falseSharing] * lineBytes) / 8));
  const copies = threads + (threads % 2);
  const rowBytes = copies * spacing;
  const channels = pool > 10 ? 2 : 1;
  const [syncRows, poolRows] = [channels * VARIABLES.length, Math.ceil(pool / threads)];
  const offsetOf = (channel: number, variable: Variable): number =>
    (channel * VARIABLES.length + VARIABLES.indexOf(variable)) * rowBytes;
  const copiesOf = (register: string, thread: string): string =>
    `li t0, ${spacing}; mul ${register}, ${thread}, t0; li t0, ${PAGE_BYTES}; add t0, t0, s0; add ${register}, ${register}, t0`;
  const chooseOther = (): string =>
    `addi t6, tp, ${1 + random.below(Math.max(1, threads - 1))}; li t0, ${threads}; remu t6, t6, t0; ${copiesOf('t6', 't6')}`;

  const sequence = (): string => {
    const channel = random.below(channels);
    const code = SEQUENCES[random.below(SEQUENCES.length)](
      (register, variable, base) =>
        `li ${register}, ${offsetOf(channel, variable)}; add ${register}, ${register}, ${base}`,
    );
    return code.includes('t6') ? `${chooseOther()}\n${code}` : code;
  };

  const burst = (): string => {
    const [addresses, accesses, checks]: string[][] = [[chooseOther(), NEXT_VALUE], [], []];
    for (const register of BURST) {
      const draw = random.below(100);
      if (draw >= loads + stores) {
        accesses.push(FENCES[random.below(FENCES.length)]);
        continue;
      }
      const isOwn = draw >= loads || random.below(4) === 0;
      addresses.push(`mul s1, s1, s2; addi s1, s1, 1; srli t0, s1, 33; remu t0, t0, t4; addi t0, t0, ${syncRows}
        mul t0, t0, t5; add ${register}, t0, ${isOwn ? 's10' : 't6'}`);
      accesses.push(draw < loads ? `ld ${register}, 0(${register})` : `sd s6, 0(${register})`);
      if (draw >= loads) continue;
      checks.push(
        isOwn
          ? `mul s4, s4, s2; add s4, s4, ${register}`
          : `srai t0, ${register}, 32; sext.w t1, ${register}; ${expect('beq t0, t1')}`,
      );
    }
    return [...addresses, ...accesses, ...checks].join('\n');
  };

  const counts = Array.from({ length: channels }, (_, channel) => [
    offsetOf(channel, 'guarded'),
    offsetOf(channel, 'counter'),
  ]);
  const sums = counts
    .flat()
    .flatMap((offset) =>
      Array.from({ length: copies / 2 }, (_, pair) => PAGE_BYTES + offset + 2 * pair * spacing),
    );
  return stressProgram({
    threads,
    rounds,
    sharedBytes: (syncRows + poolRows) * rowBytes,
    start: `${copiesOf('s10', 'tp')}; xori s11, tp, 1; ${copiesOf('s11', 's11')}; andi gp, tp, -2; ${copiesOf('gp', 'gp')}
      addi s1, tp, 1; li s2, ${MULTIPLIER}; li s6, 0; li s7, ${2 ** 32 + 1}; li s9, 0
      li t4, ${poolRows}; li t5, ${rowBytes}`,
    round: Array.from({ length: STEPS_PER_ROUND }, () =>
      random.below(100) < sync ? sequence() : burst(),
    ).join('\n'),
    // What the threads counted for themselves cancels what they counted together.
    end: `neg s9, s9; addi t0, s0, ${TOTAL}; amoadd.d zero, s9, (t0)`,
    sumUp: sums.map((offset) => `li t0, ${offset}; add t0, t0, s0; ld t0, 0(t0); add s4, s4, t0`).join('\n'),
  });
}
