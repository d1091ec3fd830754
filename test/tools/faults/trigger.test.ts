/** When and where a fault fires, and what is refused. */
import { describe, expect, it } from 'vitest';
import { checkers } from '../../../src/tools/checkers/catalog.js';
import { faults } from '../../../src/tools/faults/catalog.js';
import { drem } from '../../support/guest.js';
import { join, spawn, syscall } from '../../support/linux.js';
import { EXIT, runAssembly } from '../../support/run-assembly.js';
import { trial } from '../checkers/hardware/workout.js';

/** It is harmless to the workout, so a run meets all its opportunities. */
const FAULT = 'load-early';

describe('with no options', () => {
  it('fires at about its rate, alike for one seed and differently for another', async () => {
    const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => trial({ inject: FAULT, seed })));
    expect(first.fault.opportunities / first.fault.fired).toBeGreaterThan(6);
    expect(first.fault.opportunities / first.fault.fired).toBeLessThan(16);
    expect(again.report).toEqual(first.report);
    expect(other.fault.firings[1]).not.toEqual(first.fault.firings[1]);
  });

  it('lists the first hundred firings, and counts the rest', async () => {
    const { fault } = await trial({ inject: `${FAULT}:every=1` });
    expect(fault.firings).toHaveLength(100);
    expect(fault.fired).toBe(fault.opportunities);
    expect(fault.fired).toBeGreaterThan(100);
  });
});

describe('an option fires it once', () => {
  it('at an opportunity, which repeats the first firing of a run at a rate', async () => {
    const [first] = (await trial({ inject: 'load-flip' })).fault.firings;
    const { fault } = await trial({ inject: `load-flip:opportunity=${first.opportunity}` });
    expect(fault.firings).toEqual([first]);
    expect(first.effect).toMatch(/^flipped bit \d of byte \d$/);
  });

  it('on a core, from a cycle on', async () => {
    const { fault } = await trial({ inject: `${FAULT}:core=1,cycle=12000` });
    expect(fault).toMatchObject({ fired: 1, firings: [{ core: 1 }] });
    expect(fault.firings[0].cycle).toBeGreaterThanOrEqual(12_000);
    expect(fault.firings[0].cycle).toBeLessThan(14_000);
  });

  it('at any byte of an access, or of a line', async () => {
    for (const name of ['sb-flip', 'snoop-drop']) {
      const { address } = (await trial({ inject: `${name}:opportunity=40` })).fault.firings[0];
      const { fault } = await trial({
        inject: `${name}:address=${Number(address) + (name === 'sb-flip' ? 0 : 31)}`,
      });
      expect(fault).toMatchObject({ fired: 1, firings: [{ address }] });
    }
  });

  it('or never, with a warning, and then the run is the same as without it', async () => {
    const [idle, sound] = [await trial({ inject: 'msg-drop:cycle=1e9' }), await trial({ strict: true })];
    expect(idle.report.warnings).toEqual(['msg-drop never fired: the run gave it 0 opportunities']);
    expect({ ...idle.report, warnings: [], tools: {} }).toEqual(sound.report);
  });
});

it('ends a guest that spins on a lost store, at a limit', async () => {
  const source = `la s0, flag; ${spawn('setter', 'id')}
    1: lw t0, 0(s0); beqz t0, 1b
    ${join('id')}; ${EXIT}
    setter: li t0, 1; sw t0, 0(s0); ${syscall('exit', 0)}
    .data
    flag: .zero 4
    id: .zero 4`;
  const { report } = await runAssembly(source, {
    mode: 'single',
    tools: faults('sb-drop:core=1,limit=5000'),
  });
  expect(report).toMatchObject({ outcome: 'limit', exitCode: 124 });
  expect(report.warnings).toEqual([expect.stringContaining('5,000 instructions after sb-drop first fired')]);
});

describe('it refuses, with the remedy', () => {
  it.each([
    [['fence-skip'], 'Add --memory-model tso.'],
    [['sb-drop:core=4'], 'Give a core from 0 to 3.'],
    [['sb-drop', 'sb-drop:core=1'], 'Give it once'],
    [['checker-flip', 'checker-flip:core=1'], 'Give it once'],
    [['msg-flip:field=parity'], 'Choose from: any, data, address, type.'],
  ])('%s', async (specs, remedy) => {
    await expect(async () => runAssembly(EXIT, { tools: faults(...specs) })).rejects.toThrow(remedy);
  });

  it('one checker with two sets of options', () => {
    expect(() => checkers('dvat', 'dvat:parity=off')).toThrow('make a run for each set of its options.');
    expect(checkers('dvat', 'dvat')).toHaveLength(1);
  });
});

it('gives status 121 from the command line, with the invariant, address, core and cycle', () => {
  const { status, stderr } = drem(['run', '--inject', 'snoop-drop', '--check', 'dvmc', 'guests/bin/racy']);
  expect(status).toBe(121);
  expect(stderr).toMatch(/dvmc: epoch-\w+ at 0x[\da-f]+: .* \(core \d, cycle [\d,]+\)/);
});

it('says that a divergence may be the doing of an injected fault', () => {
  const { status, stderr } = drem(['run', '--inject', 'load-flip', 'guests/bin/racy']);
  expect(status).toBe(123);
  expect(stderr).toContain('The injected fault may be the true cause');
});
