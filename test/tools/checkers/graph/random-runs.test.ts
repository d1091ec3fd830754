/** On random short runs, with and without ordering faults, both checkers agree with the whole graph. */
import { expect, it } from 'vitest';
import { stressProgram } from '../../../../src/studies/faults/stress-program.js';
import { checkers } from '../../../../src/tools/checkers/catalog.js';
import { faults } from '../../../../src/tools/faults/catalog.js';
import { Random } from '../../../../src/common/random.js';
import { runGuest } from '../../../support/guest.js';
import { seeds } from '../../../support/reference.js';
import { WholeGraph } from './whole-graph.js';

const FAULTS = [
  undefined,
  'sb-reorder',
  undefined,
  'load-early',
  'store-early',
  'fence-skip',
  'atomic-split',
];
const LINE_BYTES = 32;

function randomProgram(random: Random, threads: number, fencesStores: boolean) {
  const lines = 2 + random.below(4);
  const word = () => LINE_BYTES * random.below(lines) + 8 * random.below(2);
  // Some accesses straddle two lines.
  const place = () => `${random.below(12) === 0 ? LINE_BYTES * (1 + random.below(lines)) - 4 : word()}(s1)`;
  const step = () => {
    const draw = random.below(20);
    if (draw < 8) return `ld a${random.below(4)}, ${place()}`;
    if (draw < 16) return `sd s3, ${place()}${fencesStores ? '; fence w, r' : ''}`;
    if (draw < 19) return ['fence rw, rw', 'fence w, r', 'fence r, r'][draw - 16];
    return `addi t0, s1, ${word()}; amoadd.d zero, s3, (t0)`;
  };
  const bodies = Array.from({ length: threads }, (_, thread) => {
    const body = Array.from({ length: 4 + random.below(6) }, step).join('\n');
    return `li t0, ${thread}; bne tp, t0, 3f\n${body}\n3:`;
  });
  return stressProgram({
    threads,
    rounds: 3,
    sharedBytes: 4096,
    start: 'li s1, 4096; add s1, s1, s0',
    round: bodies.join('\n'),
  });
}

async function verdicts(seed: number) {
  const random = new Random(seed, 'run');
  const pairs = 2 + random.below(3);
  const fault = FAULTS[seed % FAULTS.length];
  const model = fault ? 'tso' : (['sc', 'sc', 'tso'] as const)[random.below(3)];
  const limits = `interval=${1 + random.below(300)},edges=${1 + random.below(20)},evictions=${1 + random.below(8)}`;
  const whole = new WholeGraph(LINE_BYTES);
  const { report } = await runGuest({
    program: randomProgram(random, pairs, fault === 'fence-skip'),
    mode: 'single',
    memoryModel: 'tso',
    pairs,
    seed,
    config: {
      l1d: { sizeBytes: LINE_BYTES << random.below(4), ways: 1 },
      storeBuffer: { bypass: random.below(2), drainCycles: 20 + random.below(300) },
      os: { syscallCycles: 1, switchCycles: 0 },
      memory: { latencyCycles: 0 },
      limits: { memoryBytes: 2 ** 20 },
    },
    probes: [whole],
    tools: [
      ...faults(...(fault ? [`${fault}:every=2`] : [])),
      ...checkers(`constraint-graph:model=${model},${limits}`, `post-silicon:model=${model}`),
    ],
  });
  const found = (tool: string) => report.findings.some((finding) => finding.tool === tool);
  expect(report.ending.outcome).toBe('exited');
  return {
    fault,
    model,
    whole: whole.hasCycle(model),
    online: found('constraint-graph'),
    logged: found('post-silicon'),
  };
}

it('the reduced, sliced graph has a cycle exactly when the whole one has', async () => {
  const cyclic = [];
  for (const seed of seeds(70)) {
    const { fault, model, whole, online, logged } = await verdicts(seed);
    expect(online, `seed ${seed}`).toBe(whole);
    // The logs show a core's reordering of its own accesses to one line too.
    if (whole || !fault) expect(logged, `seed ${seed}`).toBe(whole);
    if (!fault && model === 'tso') expect(whole, `seed ${seed}`).toBe(false);
    if (whole) cyclic.push(fault ?? 'TSO as SC');
  }
  expect(new Set(cyclic)).toEqual(new Set(['TSO as SC', ...FAULTS.filter(Boolean)]));
  expect(cyclic.length / seeds(70).length).toBeLessThan(0.8);
}, 3_600_000);
