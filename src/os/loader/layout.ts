/**
 * Where each replica's regions go. The replicas get disjoint windows of the address space, so that
 * no pointer is valid in both. Within its window each region gets a seeded offset of its own, but
 * regions keep their order, so comparisons between pointers come out alike.
 *
 * A strict follower never goes its leader's way, so its layout must be one that common programs cannot
 * tell from the leader's. That constrains the offsets, and leaves only the image and the stack to be shifted.
 */
import { isPowerOfTwo } from '../../common/bits.js';
import { Random } from '../../common/random.js';
import { OFFSET_UNIT_BYTES } from '../../fifo/checks.js';
import { OffsetRegisters, type Placement, type Region } from '../../follower/offset-registers.js';
import { PAGE_BYTES } from '../../memory/address-space.js';
import { hasAllocator } from './allocators.js';
import { MAX_IMAGE_BYTES, type Elf } from './elf.js';
import { imageShifts, stackShifts, type Shifts } from './shifts.js';

/** `page` moves regions by whole pages. `fine` makes their offsets 128 modulo 256, which no overwrite of low bytes keeps. `block` is `fine` with a further offset for each heap block. */
export const DIVERSITIES = ['page', 'fine', 'block'] as const;
export type Diversity = (typeof DIVERSITIES)[number];
export const DEFAULT_DIVERSITY: Diversity = 'fine';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

/** Whatever is mapped outside the windows is at the same address in both replicas. */
export const WINDOWS = { leader: 64 * GIB, follower: 128 * GIB, end: 192 * GIB };
/** How far a region's start may be from the start of its zone. */
const SPREAD_BYTES = 2 * GIB;
/** glibc's malloc branches on whether a new arena happens to be aligned to half of this. */
const ARENA_ALIGN_BYTES = 128 * MIB;

export const STACK_BYTES = 8 * MIB;
/** Room above the stack that still belongs to its region, for pointers just past the top. */
const STACK_MARGIN_BYTES = MIB;

const ZONES = {
  image: { start: 0, sizeBytes: MAX_IMAGE_BYTES + MIB },
  heap: { start: 4 * GIB, sizeBytes: 4 * GIB },
  libraries: { start: 12 * GIB, sizeBytes: 4 * GIB },
  anonymous: { start: 20 * GIB, sizeBytes: 36 * GIB },
  stack: { start: 60 * GIB, sizeBytes: 64 * MIB },
};

export type RegionName = keyof typeof ZONES;

export interface Layout {
  /** What the program got, which in a strict run is `page` if it cannot be shifted. */
  readonly diversity: Diversity;
  readonly regions: Readonly<Record<RegionName, Region>>;
  readonly offsets: OffsetRegisters;
  /** What the user should know about the protection that this program gets. */
  readonly warnings: readonly string[];
}

/** Where a region's contents begin. For the image, this plus a symbol's value is its address. */
export const baseOf = ({ start, shiftBytes }: Placement): number => start + shiftBytes;

/** Where the stack's mapping ends, given the start of its region. */
export const stackEnd = (start: number): number => start + ZONES.stack.sizeBytes - STACK_MARGIN_BYTES;

/** glibc parses the stack's bounds from /proc/self/maps, and branches on which hexadecimal digits are letters. */
function stacksParseAlike(leader: number, follower: number): boolean {
  const shape = (start: number): string =>
    [stackEnd(start) - STACK_BYTES, stackEnd(start)]
      .map((bound) => bound.toString(16).replace(/\d/g, '0').replace(/[a-f]/g, 'a'))
      .join();
  return shape(leader) === shape(follower);
}

const NOT_MOVED: Region = {
  sizeBytes: 0,
  leader: { start: 0, shiftBytes: 0 },
  follower: { start: 0, shiftBytes: 0 },
};

const FIXED_ADDRESS_WARNING =
  'The program is linked at a fixed address, so its image is not diversified: pointers into its code and ' +
  'globals are unprotected. Link it without -static or -no-pie.';

const NO_ALLOCATOR_WARNING =
  'The program is linked statically and has no symbols for malloc and free, so its heap blocks cannot be told apart. It runs with --diversity fine.';

export function chooseLayout(program: Elf, seed: number, diversity: Diversity, strict = false): Layout {
  const random = new Random(seed, 'layout');
  const alignments = program.loads.map(({ alignBytes }) => alignBytes);
  const imageAlign = Math.max(
    PAGE_BYTES,
    ...alignments.filter((bytes) => bytes <= 64 * MIB && isPowerOfTwo(bytes)),
  );
  const image = place(random, 'image', imageAlign, imageAlign);
  const regions = {
    image: program.positionIndependent ? image : NOT_MOVED,
    heap: place(random, 'heap', PAGE_BYTES, PAGE_BYTES),
    libraries: place(random, 'libraries', PAGE_BYTES, PAGE_BYTES),
    anonymous: place(random, 'anonymous', PAGE_BYTES, strict ? ARENA_ALIGN_BYTES : PAGE_BYTES),
    stack: place(random, 'stack', PAGE_BYTES, PAGE_BYTES, strict ? stacksParseAlike : undefined),
  };
  const warnings = program.positionIndependent ? [] : [FIXED_ADDRESS_WARNING];
  if (diversity !== 'page' && !strict) {
    const isBlind = diversity === 'block' && !hasAllocator(program);
    if (isBlind) warnings.push(NO_ALLOCATOR_WARNING);
    const entries = Object.entries(regions).map(([name, region]) => [name, skewed(region)]);
    return layoutOf(
      isBlind ? 'fine' : diversity,
      Object.fromEntries(entries) as Layout['regions'],
      ...warnings,
    );
  }
  if (diversity === 'page' || !program.positionIndependent) return layoutOf('page', regions, ...warnings);

  const shifts = imageShifts(program, random);
  if (typeof shifts === 'string') {
    const warning = `The program cannot be shifted within its pages, because ${shifts}. It runs with --diversity page, which misses an overwrite of a pointer's lowest byte.`;
    return layoutOf('page', regions, warning);
  }
  const stack = shifted(regions.stack, stackShifts(random));
  return layoutOf('fine', { ...regions, image: shifted(image, shifts), stack });
}

function layoutOf(diversity: Diversity, regions: Layout['regions'], ...warnings: string[]): Layout {
  return { diversity, regions, offsets: new OffsetRegisters(Object.values(regions)), warnings };
}

/** The follower's pages begin past a page boundary, and hold exactly what the leader's do. */
function skewed(region: Region): Region {
  const follower = { start: region.follower.start + OFFSET_UNIT_BYTES, shiftBytes: 0 };
  return region === NOT_MOVED ? region : { ...region, follower };
}

function shifted({ sizeBytes, leader, follower }: Region, shifts: Shifts): Region {
  return {
    sizeBytes,
    leader: { start: leader.start, shiftBytes: shifts[0] },
    follower: { start: follower.start, shiftBytes: shifts[1] },
  };
}

/** The starts are multiples of `alignBytes`, and a multiple of `stepBytes` apart. */
function place(
  random: Random,
  name: RegionName,
  alignBytes: number,
  stepBytes: number,
  suits: (leader: number, follower: number) => boolean = () => true,
): Region {
  const { start, sizeBytes } = ZONES[name];
  const leader = random.below(SPREAD_BYTES / alignBytes) * alignBytes;
  const leaderStart = WINDOWS.leader + start + leader;
  for (;;) {
    const steps = random.below(SPREAD_BYTES / stepBytes);
    const followerStart = WINDOWS.follower + start + ((leader + steps * stepBytes) % SPREAD_BYTES);
    // With steps of a page, bits 12 to 15 then differ, which exposes an overwrite of a pointer's two low bytes.
    if (steps % 16 === 0 || !suits(leaderStart, followerStart)) continue;
    return {
      sizeBytes,
      leader: { start: leaderStart, shiftBytes: 0 },
      follower: { start: followerStart, shiftBytes: 0 },
    };
  }
}
