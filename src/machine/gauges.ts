/** What a machine holds right now: the fill of its FIFOs and filters, its threads and its mappings. Reading changes nothing. */
import { basename } from 'node:path';
import { hex } from '../common/text.js';
import { EXECUTE, READ, WRITE, type Mapping } from '../memory/address-space.js';
import type { Machine } from './machine.js';
import type { Role } from '../chip/replica.js';

/** Entries in a pair's FIFOs, and lines in its leader's filters. */
export interface Fill {
  readonly iFifo: number;
  readonly mFifo: number;
  readonly readFilter: number;
  readonly writeFilter: number;
}

export interface PairGauge extends Fill {
  /** The thread that it runs, if any. */
  readonly thread: number | null;
  readonly instructions: Readonly<Record<Role, number>>;
}

export interface ThreadGauge {
  readonly thread: number;
  readonly name: string;
  readonly state: 'running' | 'ready' | 'blocked';
  /** For a blocked thread: completes "it waits for ...". */
  readonly waitsFor: string | null;
}

export interface MappingGauge {
  readonly start: string;
  readonly end: string;
  /** Such as "r-x". */
  readonly permissions: string;
  /** A file's name without its folder, or a label such as "[stack]". */
  readonly name: string;
}

/** The most that each structure holds. It is 0 for one that the mode leaves out. */
export function readCapacities({ chip }: Machine): Fill {
  const filter = chip.recorder?.filters.capacity ?? 0;
  return {
    iFifo: chip.cpus[0].leader.iFifo?.entries ?? 0,
    mFifo: chip.mFifos.at(0)?.capacity ?? 0,
    readFilter: filter,
    writeFilter: filter,
  };
}

export function readPairs({ chip, kernel }: Machine): PairGauge[] {
  return chip.cpus.map(({ index, leader, follower }) => ({
    thread: kernel.process.scheduler.threadOn(index)?.index ?? null,
    instructions: { leader: leader.retired[0], follower: follower?.retired[0] ?? 0 },
    // A follower that has diverged may be one instruction past its leader.
    iFifo: Math.max(leader.iFifo?.size ?? 0, 0),
    mFifo: chip.mFifos.at(index)?.size ?? 0,
    readFilter: chip.recorder?.filters.size(index, false) ?? 0,
    writeFilter: chip.recorder?.filters.size(index, true) ?? 0,
  }));
}

/** The living threads, oldest first. */
export function readThreads({ kernel }: Machine): ThreadGauge[] {
  return [...kernel.process.threads.values()].map(({ index, name, cpu, waiting }) => ({
    thread: index,
    name,
    state: cpu ? 'running' : waiting ? 'blocked' : 'ready',
    waitsFor: waiting?.reason ?? null,
  }));
}

/** Each replica's mappings in order of address: at most `limit`, the lowest ones and the stack. */
export function readMappings({ chip }: Machine, limit: number): Record<Role, MappingGauge[]> {
  const [leader, follower = []] = chip.spaces.map(({ mappings }) =>
    (mappings.length > limit ? [...mappings.slice(0, limit - 1), ...mappings.slice(-1)] : mappings).map(
      gaugeOf,
    ),
  );
  return { leader, follower };
}

function gaugeOf({ start, end, permissions, backing }: Mapping): MappingGauge {
  return {
    start: hex(start),
    end: hex(end),
    permissions: [READ, WRITE, EXECUTE].map((bit, at) => (permissions & bit ? 'rwx'[at] : '-')).join(''),
    name: basename(backing.name) || '[anonymous]',
  };
}
