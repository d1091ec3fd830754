/**
 * Keeps `mkstemp`, `mkdtemp` and their relatives from raising a false alarm in a strict run.
 *
 * glibc 2.36 draws a temporary name from the clock and from the address of a local variable,
 * divided by 16, so each replica would ask for a different name. When it reads the clock, that seed
 * is in a callee-saved register and the variable lies beside the `timespec`. The follower is given
 * the leader's seed, as it is given every other random input. The seed is never used as a pointer.
 */
import type { Hart } from '../isa/hart.js';
import { X_NAMES } from '../isa/registers.js';

const CALLEE_SAVED = X_NAMES.flatMap((name, register) => (/^s\d/.test(name) ? [register] : []));
const SEED_UNIT_BYTES = 16;
/** How far from the `timespec` the variable may be. */
const REACH_BYTES = 64;

/** Call it in `clock_gettime`, with each replica's address of the result. */
export function shareTempnameSeed([leader, follower]: readonly Hart[], timespec: readonly number[]): void {
  if (!follower) return;
  const distance = ({ x }: Hart, register: number, address: number): number =>
    Number(x[register]) * SEED_UNIT_BYTES - address;
  for (const register of CALLEE_SAVED) {
    const inLeader = distance(leader, register, timespec[0]);
    if (Math.abs(inLeader) <= REACH_BYTES && inLeader === distance(follower, register, timespec[1])) {
      follower.x[register] = leader.x[register];
    }
  }
}
