/** The pointer that the replicas disagreed over, and where it leads in each. */
import { greatest } from 'd3-array';
import { hex } from '../../../src/common/text.js';
import type { MappingGauge } from '../../../src/machine/gauges.js';
import type { Role } from '../../../src/chip/replica.js';
import type { LayoutReport } from '../../../src/machine/report/report.js';
import type { RunPicture } from '../../protocol/picture.js';

export interface DamagedPointer extends Readonly<Record<Role, string | null>> {
  /** Its register, or "jump". Its value is null in a replica that has overwritten it. */
  readonly name: string;
}

export const mappingAt = (
  mappings: readonly MappingGauge[],
  address: string | null,
): MappingGauge | undefined =>
  mappings.find(
    ({ start, end }) => address !== null && Number(start) <= Number(address) && Number(address) < Number(end),
  );

/** A value that leads nowhere in either replica is not taken for a pointer, unless it was jumped to. */
export function damagedPointer({ divergence, mappings }: RunPicture): DamagedPointer | undefined {
  if (!divergence) return undefined;
  const { kind, leader, follower, registers } = divergence.divergence;
  if (kind === 'jump') return { name: 'jump', leader: leader.pc, follower: follower.pc };
  return registers.find(
    (register) =>
      register.corrupted &&
      (mappingAt(mappings.leader, register.leader) ?? mappingAt(mappings.follower, register.follower)),
  );
}

/** What a sound pointer to the same thing would hold in the other replica. */
export function counterpart(
  { report, mappings }: RunPicture,
  pointer: DamagedPointer,
): { from: Role; to: Role; address: string } | undefined {
  const [from, to] = mappingAt(mappings.leader, pointer.leader)
    ? (['leader', 'follower'] as const)
    : (['follower', 'leader'] as const);
  const [own, other] = [report?.layout[from], report?.layout[to]];
  if (!own || !other || !mappingAt(mappings[from], pointer[from])) return undefined;
  const address = Number(pointer[from]);
  const below = (Object.keys(own) as (keyof LayoutReport)[]).filter((name) => Number(own[name]) <= address);
  const region = greatest(below, (name) => Number(own[name]));
  return region && { from, to, address: hex(address - Number(own[region]) + Number(other[region])) };
}
