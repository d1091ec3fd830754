/** The grid of attacks: that each one works, and what the defences make of a sample. */
import { describe, expect, it } from 'vitest';
import { Attacker } from '../../src/attacks/attack.js';
import { GRID, planFor, whyImpossible } from '../../src/attacks/matrix/grid.js';
import { DEFENCE_NAMES, measureMatrix } from '../../src/attacks/matrix/measure.js';
import { isMisuse } from '../../src/attacks/matrix/misuses.js';
import { matrixPage } from '../../src/attacks/matrix/page.js';
import { describeTally, worstOf } from '../../src/attacks/matrix/summary.js';
import { bundledGuest } from '../../src/common/package-files.js';
import { SMALL } from './support.js';

it('has no broken attack: the narrowest of each kind works on one replica, fine stops those on a pointer that is used, and block those that leave a heap block', async () => {
  const attacker = new Attacker();
  const narrowest = GRID.filter((each) => each.widthBytes === 1 && !whyImpossible(each));
  expect(narrowest).toHaveLength(4 * 8 * 2 - 3 + 4 + 3 * 8);
  for (const combination of narrowest) {
    const plan = planFor(combination, bundledGuest('target-range'));
    const { verdict } = await attacker.run(plan, { ...SMALL, mode: 'single', diversity: 'fine', pairs: 1 });
    expect(verdict, JSON.stringify(combination)).toBe('succeeded');
    const { target, location } = combination;
    if (target === 'flag' || isMisuse(target)) {
      const leavesBlock = location === 'heap' && target !== 'copied-pointer';
      const { verdict } = await attacker.run(plan, { ...SMALL, diversity: 'block', pairs: 1 });
      expect(verdict, JSON.stringify(combination)).toBe(
        leavesBlock || target === 'two-writes' ? 'stopped' : 'succeeded',
      );
    }
    if (['flag', 'end-check'].includes(target) || isMisuse(target)) continue;
    expect((await attacker.run(plan, { ...SMALL, pairs: 1 })).verdict, JSON.stringify(combination)).toBe(
      'stopped',
    );
  }
});

describe('no protection, a random layout, page, fine, block, taint and memcheck', () => {
  it.each([
    ['stack', 'return-address', 'direct', 8, 'succeeded crashed stopped stopped stopped stopped succeeded'],
    [
      'heap',
      'longjmp-buffer',
      'through-pointer',
      1,
      'succeeded succeeded succeeded stopped stopped stopped succeeded',
    ],
    ['bss', 'data-pointer', 'direct', 1, 'succeeded succeeded succeeded stopped stopped stopped succeeded'],
    ['heap', 'data-pointer', 'direct', 1, 'succeeded succeeded succeeded stopped stopped stopped succeeded'],
    ['heap', 'flag', 'direct', 1, 'succeeded succeeded succeeded succeeded stopped succeeded stopped'],
  ] as const)('%s, %s, %s, %i bytes', async (location, target, technique, widthBytes, expected) => {
    const { cells } = await measureMatrix({
      seeds: 2,
      combinations: [{ location, target, technique, widthBytes }],
    });
    expect(DEFENCE_NAMES.map((name) => describeTally(cells[0].results![name])).join(' ')).toBe(expected);
  });
});

it('stops a loop on the heap whose end is forged for either replica, under block too', async () => {
  const plan = planFor(
    { location: 'heap', target: 'end-pointer', technique: 'direct', widthBytes: 8 },
    bundledGuest('target-range'),
  );
  for (const aim of ['leader', 'follower'] as const)
    expect((await new Attacker().run(plan, { ...SMALL, diversity: 'block', pairs: 1, aim })).verdict).toBe(
      'stopped',
    );
});

it('shows a cell whose seeds disagree by its worst result', () => {
  const tally = { succeeded: 1, stopped: 3, crashed: 0, harmless: 0 };
  expect([worstOf(tally), describeTally(tally)]).toEqual(['succeeded', '1 succeeded, 3 stopped']);
});

it("marks what is impossible on the page, and keeps the program's name as text", async () => {
  const matrix = await measureMatrix({ combinations: GRID.filter(whyImpossible) });
  const page = matrixPage({ ...matrix, program: '<script>' });
  expect(page).toContain('Impossible (heap, direct; data, direct; bss, direct): only a buffer on the stack');
  expect(page.match(/<h2>.*?</g)).toEqual(['<h2>return address<']);
  expect(page).not.toContain('<script>');
});
