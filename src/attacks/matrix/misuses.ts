/** The attacks of the matrix that forge no address: they misuse pointers that the victim made itself. */
import type { Piece } from '../scenario.js';

/** From the victim's `Account`, of which `take_two` is given the attacker's and then a neighbour. */
const ACCOUNT_BYTES = 32;
const DISTANCE = 'a1@take_two - a0@take_two';
const FLAG: Piece = { counted: [{ value: 1, bytes: 1 }] };
/** From its `Record`. */
const BUFFER_BYTES = 16;
const TARGET = 'a0@take_input + 56';

const writeFor = (replica: 'aimed' | 'other'): Piece[] => [
  { counted: [{ fill: BUFFER_BYTES }, { value: TARGET, bytes: 1, replica }] },
  { counted: [{ value: 'beside_function_pointer', bytes: 1, replica }] },
];

export const MISUSES = {
  'stray-index': {
    title: 'An index out of bounds',
    how: 'An index leaves one object, and a store sets a flag in the next.',
    input: [{ value: DISTANCE, bytes: 1 }],
  },
  'linear-overflow': {
    title: 'An overflow into a neighbour',
    how: 'A message runs out of one object, and into a flag in the next.',
    input: [{ counted: [{ fill: DISTANCE }, { value: 1, bytes: 1 }] }],
  },
  'over-read': {
    title: 'An over-read',
    how: 'The victim sends more than one object holds, and so gives away a secret in the next.',
    input: [{ value: `${DISTANCE} + ${ACCOUNT_BYTES}`, bytes: 1 }],
  },
  'stale-pointer': {
    title: 'A use after free',
    how: 'A message goes to an object that has been freed, whose place another has taken.',
    input: [FLAG],
  },
  'double-free': {
    title: 'A double free',
    how: 'An object is freed twice, so two later ones share its place, and a message for one sets a flag in the other.',
    input: [FLAG],
  },
  'moved-pointer': {
    title: 'Adding to a pointer',
    how: 'The victim adds a number from the input to a stored pointer, which then reaches a flag in the next object.',
    input: [{ value: DISTANCE, bytes: 1 }],
  },
  'copied-pointer': {
    title: 'Copying one valid pointer over another',
    how: 'An index that stays within its object copies a pointer to a flag over the one that the victim then stores through.',
    input: [{ value: 2, bytes: 1 }],
  },
  'two-writes': {
    title: 'A write for each replica',
    how: 'Two partial writes through a damaged pointer give each replica’s function pointer a low byte of its own.',
    input: [...writeFor('aimed'), ...writeFor('other')],
  },
} satisfies Record<string, { title: string; how: string; input: Piece[] }>;

export type Misuse = keyof typeof MISUSES;
export const isMisuse = (target: string): target is Misuse => Object.hasOwn(MISUSES, target);
