/** DVMC on the whole machine. */
import { describe, expect, it } from 'vitest';
import { Random } from '../../../../src/common/random.js';
import { join, spawn, syscall } from '../../../support/linux.js';
import { seeds } from '../../../support/reference.js';
import { EXIT, programOf, repeat } from '../../../support/run-assembly.js';
import { trial } from '../hardware/workout.js';

const INVARIANTS = ['uniprocessor', 'reordering', 'coherence'];

describe('each checker has a fault that escapes when it alone is off', () => {
  it.each([
    ['uniprocessor', 'load-flip:opportunity=500', 'uniprocessor-ordering'],
    ['reordering', 'load-early:opportunity=50', 'allowable-reordering'],
    ['coherence', 'snoop-drop:opportunity=50,holder=sharer', 'epoch-overlap'],
  ])('%s: %s', async (needed, inject, kind) => {
    for (const off of INVARIANTS) {
      const { kinds } = await trial({ inject, check: [`dvmc:${off}=off`], maxInstructions: 20_000 });
      if (off === needed) expect(kinds).toEqual([]);
      else expect(kinds).toContain(kind);
    }
  });
});

it.each([
  ['sb-flip', 'uniprocessor-ordering'],
  ['sb-bad-forward', 'uniprocessor-ordering'],
  ['sb-reorder', 'allowable-reordering'],
  ['store-early', 'allowable-reordering'],
  ['fence-skip', 'lost-operation'],
  ['upgrade-skip', 'epoch-access'],
  ['msg-flip:message=response,field=data', 'epoch-data'],
  ['msg-drop:message=response', 'epoch-access'],
  ['msg-duplicate:message=response', 'epoch-data'],
])('reports %s as %s, with its core, address and cycle', async (inject, kind) => {
  const { findings, fault } = await trial({ inject, check: ['dvmc:stop=off'], maxInstructions: 5000 });
  const finding = findings.find((each) => each.kind === kind);
  expect(fault.firings).toContainEqual(expect.objectContaining({ core: finding?.core }));
  expect(finding?.address).toMatch(/^0x/);
  expect(finding?.cycle).toBeGreaterThanOrEqual(fault.firings[0].cycle);
});

it.each(['fence w, r', 'fence o, i'])('sees that %s did not wait for a store', async (fence) => {
  const program = programOf(`sd sp, -8(sp); ${fence}; ld t0, -64(sp); ${EXIT}`);
  const { findings } = await trial({ program, inject: 'fence-skip:every=1', check: ['dvmc'] });
  expect(findings[0]).toMatchObject({
    kind: 'lost-operation',
    message: expect.stringMatching(/by a fence$/),
  });
});

it('catches a lost write-back of a line that is never used again', async () => {
  const program = programOf(
    `la s0, lines; ${repeat('fill', 64, 'sd s11, 0(s0); addi s0, s0, 32')}; ${EXIT}\n.data\nlines: .zero 2048`,
  );
  const { findings, fault } = await trial({
    program,
    inject: 'msg-drop:message=write-back,opportunity=3',
    check: ['dvmc'],
  });
  expect(findings).toMatchObject([{ kind: 'lost-write-back', address: fault.firings[0].address }]);
});

describe('in a guest that then spins for ever, with no fence and no bus request', () => {
  const program = programOf(`la s0, flag; ${spawn('setter', 'id')}
    1: lw t0, 0(s0); beqz t0, 1b
    ${join('id')}; ${EXIT}
    setter: ${repeat('wait', 2000, '')}; li t0, 1; sw t0, 0(s0)
    1: j 1b
    .data
    flag: .zero 64
    id: .zero 4`);

  it.each([
    ['sb-drop:core=1', 'lost-operation'],
    ['snoop-drop:core=0', 'epoch-overlap'],
  ])('%s is reported within about 100,000 cycles', async (inject, kind) => {
    const { findings, fault, report } = await trial({
      program,
      inject,
      check: ['dvmc'],
      maxInstructions: 1e6,
    });
    expect(report.ending.outcome).toBe('flagged');
    expect(findings).toMatchObject([{ kind, address: fault.firings[0].address }]);
    expect(findings[0].cycle! - fault.firings[0].cycle).toBeLessThan(102_000);
  });
});

it('is silent through wraparounds of the clock, while lines stay cached from before them', async () => {
  // Each thread reads a shared line and writes a private one, leaves both alone while it thrashes one set, and writes both.
  const threads = Array.from({ length: 15 }, (_, i) => i + 1);
  const thrash = [0, 512, 1024].map((offset) => `ld t0, ${offset}(s1)`).join('; ');
  const program = programOf(`la s0, lines
    ${threads.map((n) => `li s4, ${n}; ${spawn('begin', `ids + ${4 * n}`)}`).join('\n')}
    li s4, 0
    begin: slli s2, s4, 9; add s2, s2, s0; ld t0, 32(s0); sd s4, 64(s2); mv s1, s0
    ${repeat('again', 1500, thrash)}
    sd s4, 32(s0); sd s4, 64(s2); beqz s4, 1f; ${syscall('exit', 0)}
    1: ${threads.map((n) => join(`ids + ${4 * n}`)).join('\n')}; ${EXIT}
    .data
    lines: .zero 8192
    ids: .zero 64`);
  const config = { l1d: { sizeBytes: 512, ways: 1 } };
  const { report } = await trial({ program, pairs: 16, config, check: ['dvmc:interval=1e12'] });
  const { wraparounds, informs, peakEntries, traffic } = (report.tools.dvmc as { coherence: never })
    .coherence;
  expect(report).toMatchObject({ findings: [], exitCode: 0 });
  expect(wraparounds).toBeGreaterThanOrEqual(2);
  expect(informs['open']).toBeGreaterThanOrEqual(32);
  expect(informs['close']).toBe(informs['open']);
  expect(peakEntries).toBeLessThan(64);
  // Nearly every request brings 8 + 40 bytes, and ends an epoch whose inform has 14, or 16 if it is writable.
  expect(traffic['overhead']).toBeGreaterThan(14 / 48);
  expect(traffic['overhead']).toBeLessThan(16 / 48);
});

it('lets no fault in its scope change the output undetected', async () => {
  // prettier-ignore
  const names = [
    'sb-bad-forward', 'sb-flip', 'load-flip', 'sb-reorder', 'sb-drop', 'load-early', 'store-early', 'fence-skip',
    'snoop-drop', 'snoop-delay', 'upgrade-skip', 'owner-silent', 'state-flip',
    'msg-flip', 'msg-drop', 'msg-reorder', 'msg-misroute', 'msg-duplicate',
  ];
  const sound = await trial({});
  const runs = { masked: 0, detected: 0, harmful: 0, longestLatencyCycles: 0 };
  for (const seed of seeds(names.length)) {
    const inject = `${names[seed % names.length]}:cycle=${5000 + new Random(seed, 'when').below(15_000)}`;
    const { findings, bytes, fault } = await trial({
      seed,
      inject,
      check: ['dvmc:stop=off'],
      maxInstructions: 30_000,
    });
    const isHarmful = !bytes.equals(sound.bytes);
    if (isHarmful) expect(findings, `seed ${seed}, ${inject}`).not.toEqual([]);
    runs.harmful += Number(isHarmful);
    runs[findings.length > 0 ? 'detected' : 'masked'] += fault.fired;
    if (findings.length > 0)
      runs.longestLatencyCycles = Math.max(
        runs.longestLatencyCycles,
        findings[0].cycle! - fault.firings[0].cycle,
      );
  }
  if (process.env.DREM_SEEDS) console.log(runs);
  expect(runs.harmful).toBeGreaterThan(2);
  expect(runs.longestLatencyCycles).toBeLessThan(102_000);
}, 3_600_000);
