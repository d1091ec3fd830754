/** The grid of attacks on guests/victims/target-range.c, each generated as an ordinary scenario. */
import { dirname } from 'node:path';
import type { Piece, Plan } from '../scenario.js';
import { MISUSES, isMisuse, type Misuse } from './misuses.js';

/** Where the buffer that overflows lies. */
export const LOCATIONS = ['stack', 'heap', 'data', 'bss'] as const;
/** The victim never goes through the last four. It compares with two, and takes its distance to the others. */
const POINTERS = [
  'return-address',
  'function-pointer',
  'longjmp-buffer',
  'data-pointer',
  'end-pointer',
  'end-check',
  'end-distance',
  'rebased-pointer',
] as const;
/** A flag is plain data, so an attack on one is a direct overflow of one byte. */
export const TARGETS = [...POINTERS, 'flag', ...(Object.keys(MISUSES) as Misuse[])] as const;
/** The overflow reaches the target itself, or a pointer through which the victim then writes. */
export const TECHNIQUES = ['direct', 'through-pointer'] as const;
/** How many low bytes of each pointer are overwritten. */
export const WIDTHS_BYTES = [1, 2, 8] as const;

export interface Combination {
  readonly location: (typeof LOCATIONS)[number];
  readonly target: (typeof TARGETS)[number];
  readonly technique: (typeof TECHNIQUES)[number];
  readonly widthBytes: (typeof WIDTHS_BYTES)[number];
}

export const GRID: readonly Combination[] = [
  ...POINTERS.flatMap((target) =>
    TECHNIQUES.flatMap((technique) =>
      LOCATIONS.flatMap((location) =>
        WIDTHS_BYTES.map((widthBytes) => ({ location, target, technique, widthBytes })),
      ),
    ),
  ),
  ...LOCATIONS.map((location) => ({ location, target: 'flag', technique: 'direct', widthBytes: 1 }) as const),
  ...TARGETS.filter(isMisuse).flatMap((target) =>
    (['stack', 'heap', 'data'] as const).map(
      (location) => ({ location, target, technique: 'direct', widthBytes: 1 }) as const,
    ),
  ),
];

/** From the victim's `Record`. */
const BUFFER_BYTES = 16;
const IS_OWNER = 'a0@take_input + 12';
const IN_RECORD = { slot: 'a0@take_input + 56', distance: BUFFER_BYTES };
const RETURN_SLOT = 'sp@use_frame - 8';

/** Where each target is kept, how far that is from the buffer before it, and what the attacker wants there. */
const AIMS = {
  'return-address': {
    slot: RETURN_SLOT,
    distance: `${RETURN_SLOT} - a1@take_input`,
    value: 'beside_return_address',
  },
  'function-pointer': { ...IN_RECORD, value: 'beside_function_pointer' },
  'longjmp-buffer': { ...IN_RECORD, value: 'beside_longjmp_buffer' },
  'data-pointer': { ...IN_RECORD, value: IS_OWNER },
  'end-pointer': { ...IN_RECORD, value: `${IS_OWNER} + 4` },
  'end-check': { ...IN_RECORD, value: `${IS_OWNER} + 4` },
  'end-distance': { ...IN_RECORD, value: `${IS_OWNER} + 4` },
  'rebased-pointer': { ...IN_RECORD, value: IS_OWNER },
  flag: { slot: 'a1@use_flag', distance: 'a1@use_flag - a0@use_flag', value: 1 },
};

/** A wrong address can send the victim into a loop. */
const MAX_INSTRUCTIONS = 1_000_000;

export function whyImpossible({ location, target, technique }: Combination): string | null {
  const outOfReach = target === 'return-address' && technique === 'direct' && location !== 'stack';
  return outOfReach ? 'only a buffer on the stack can overflow into a return address' : null;
}

function inputFor({ target, technique, widthBytes: bytes }: Combination): Piece[] {
  if (isMisuse(target)) return MISUSES[target].input;
  const { slot, distance, value } = AIMS[target];
  return technique === 'direct'
    ? [{ counted: [{ fill: distance }, { value, bytes }] }]
    : [{ counted: [{ fill: BUFFER_BYTES }, { value: slot, bytes }] }, { counted: [{ value, bytes }] }];
}

export function planFor(combination: Combination, program: string): Plan {
  const { location, target, technique } = combination;
  return {
    program,
    cwd: dirname(program),
    args: [location, target, technique],
    input: inputFor(combination),
    goal: { output: 'MARKER REACHED' },
    maxInstructions: MAX_INSTRUCTIONS,
  };
}
