import { expect, it } from 'vitest';
import { runBare } from '../support/bare-hart.js';
import { finalState, randomProgram } from '../support/random-program.js';
import { runQemu, seeds } from '../support/reference.js';
import { describeWith, QEMU } from '../support/tools.js';

it('makes the same program from the same seed, and another from another', () => {
  const [first, again, other] = [1, 1, 2].map((seed) => finalState(runBare(randomProgram(seed)).stdout));
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

describeWith([QEMU], 'a random program ends in the same state as under qemu', () => {
  it.each(seeds(20))('with seed %i', (seed) => {
    const elf = randomProgram(seed);
    expect(finalState(runBare(elf).stdout)).toEqual(finalState(runQemu(elf).stdout));
  });
});
