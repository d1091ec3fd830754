/**
 * What a divergence looks like, and why. Input is the same in both replicas, so an attack leaves equal
 * bytes where a pointer's should differ. Without such a trace, the program probably used an address as data.
 * This is advice for the reader: the run is stopped either way.
 */
import { hex } from '../../common/text.js';
import { OFFSET_UNIT_BYTES } from '../../fifo/checks.js';
import { BlockFault } from '../../follower/divergence.js';
import { isBlockOffset } from '../../follower/heap-blocks.js';
import { NO_COUNTERPART, type OffsetRegisters } from '../../follower/offset-registers.js';
import { X_NAMES } from '../../isa/registers.js';
import { PAGE_BYTES } from '../../memory/address-space.js';
import { isCall, isReturn } from '../../os/loader/prologue.js';
import type { Machine } from '../machine.js';
import type { Mismatch } from './registers.js';
import type { Scene } from './scene.js';

export type Assessment = 'attack' | 'address-dependent' | 'race';

export interface Opinion {
  readonly assessment: Assessment;
  /** One plain sentence on what happened. */
  readonly summary: string;
}

/** An overwrite of more leaves too little of a pointer to tell its region by. */
const MAX_PARTIAL_BYTES = 3;

/** A value in both replicas, and what it is to the program. */
interface Suspect {
  readonly noun: string;
  readonly leader: bigint;
  readonly follower: bigint | undefined;
}

/** `where` names the place, as in "greet()". */
export function assess(
  { settings, kernel }: Machine,
  scene: Scene,
  mismatches: readonly Mismatch[],
  where: string,
): Opinion {
  const { offsets } = settings.layout;
  const opinion = (assessment: Assessment, clause: string): Opinion => ({
    assessment,
    summary: `In ${where}, ${clause}.`,
  });
  if (scene.divergence instanceof BlockFault)
    return opinion('attack', scene.divergence.message.replace(/^it/, 'the program'));
  // Unless the run is strict, any register may hold a derived value in all innocence.
  const suspects = suspectsOf(
    scene,
    mismatches.filter(({ corrupted }) => corrupted || settings.strict),
  );
  const { kind } = scene.divergence;

  for (const suspect of suspects) {
    const owner = soleOwner(suspect, offsets);
    if (!owner) continue;
    const address = hex(suspect.leader);
    return opinion(
      'attack',
      `${suspect.noun} was replaced with ${address}, an address that only the ${owner} has`,
    );
  }
  if (settings.mode === 'unordered' && kernel.process.threadsCreated > 1) {
    return opinion(
      'race',
      'the replicas disagreed, probably because their threads raced differently and this mode does not replay races',
    );
  }
  for (const suspect of suspects) {
    if (settings.strict && kind !== 'jump' && isRounded(suspect, offsets)) {
      const remedy = '--diversity page allows that up to the size of a page';
      return opinion(
        'address-dependent',
        `${suspect.noun} seems to have been rounded to a large alignment; ${remedy}`,
      );
    }
    const bytes = overwrittenBytes(suspect, offsets);
    if (bytes > 0)
      return opinion(
        'attack',
        `${suspect.noun} had its lowest ${bytes === 1 ? 'byte' : `${bytes} bytes`} overwritten`,
      );
  }
  if (scene.faulted.length === 1) {
    return opinion(
      'attack',
      `only the ${scene.faulted[0]} faulted, as happens when memory has been corrupted`,
    );
  }
  return opinion('address-dependent', WITHOUT_A_TRACE[kind]);
}

const WITHOUT_A_TRACE = {
  jump: 'the replicas jumped to different code, as when a program chooses by an address, or memory was corrupted earlier',
  branch:
    'a branch went by a value that depends on the layout, as when a program hashes or prints an address, or memory was corrupted earlier',
  address:
    'something that is no sound pointer was used as one, as when a program makes an address out of data, or memory was corrupted earlier',
  fault:
    'the replicas faulted differently, as when a program truncates a pointer or computes one from an address',
  'syscall-argument':
    'a system call was given a value that depends on the layout, as when a program uses an address as a number',
  'syscall-data':
    'the bytes given to a system call depend on the layout: the program prints an address, or is being made to leak one',
};

function suspectsOf(
  { divergence: { kind, targets }, op }: Scene,
  mismatches: readonly Mismatch[],
): Suspect[] {
  const inRegisters = mismatches.map((each) => ({
    ...each,
    noun: `the pointer in ${X_NAMES[each.register]}`,
  }));
  if (kind !== 'jump' || !targets || !op) return inRegisters;
  const noun = isReturn(op)
    ? 'the return address'
    : isCall(op)
      ? 'a function pointer'
      : 'the target of a jump';
  return [{ noun, leader: BigInt(targets.leader), follower: BigInt(targets.follower) }, ...inRegisters];
}

/** The replica that an address belongs to, if the other holds it too. */
function soleOwner({ leader, follower }: Suspect, offsets: OffsetRegisters): string | undefined {
  const counterpart = offsets.toFollower(Number(leader));
  if (counterpart === NO_COUNTERPART) return (follower ?? leader) === leader ? 'follower' : undefined;
  return leader === follower && counterpart !== Number(leader) ? 'leader' : undefined;
}

/** How many low bytes are equal in two pointers that would be counterparts but for those. */
function overwrittenBytes({ leader, follower }: Suspect, offsets: OffsetRegisters): number {
  if (follower === undefined) return 0;
  const distance = Number(follower - leader);
  for (let bytes = 1; bytes <= MAX_PARTIAL_BYTES && distance % 256 ** bytes === 0; bytes++) {
    // The overwrite may have moved the pointer out of its region, so both ends of what it could have been are tried.
    const span = 256 ** bytes;
    const lowest = Number(leader) - (Number(leader) % span);
    const isOrigin = (address: number): boolean => {
      const offset = offsets.toFollower(address) - address;
      return offset > 0 && Math.abs(distance - offset) < span;
    };
    const wasOfBlock = isBlockOffset(distance + OFFSET_UNIT_BYTES) && offsets.regionAt(lowest, 'leader');
    if (wasOfBlock || isOrigin(lowest) || isOrigin(lowest + span - 1)) return bytes;
  }
  return 0;
}

/** A low byte of zero is more often the work of a mask than of an attacker. */
function isRounded(suspect: Suspect, offsets: OffsetRegisters): boolean {
  const { leader, follower } = suspect;
  if (follower === undefined || (leader | follower) % 256n !== 0n) return false;
  return (
    Math.abs(Number(follower) - offsets.toFollower(Number(leader))) < PAGE_BYTES &&
    follower - leader > PAGE_BYTES
  );
}
