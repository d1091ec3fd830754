/** A machine's statistics so far. Reading them changes nothing. */
import { WAIT, type CycleCause } from '../../common/core-clock.js';
import type { RendezvousCause } from '../../leader/recorder.js';
import { L2_MISSES, L2_READS } from '../../memory/interconnect.js';
import type { Core } from '../../chip/core.js';
import type { Machine } from '../machine.js';
import type { Role } from '../../chip/replica.js';

/** The follower's figures are zero in `single` mode. */
type ByReplica<Value> = Readonly<Record<Role, Value>>;

export interface CacheCounters {
  readonly accesses: number;
  /** Misses and upgrades in the data caches. */
  readonly busRequests: number;
  /** Requests that another L1 supplied the data for. */
  readonly transfers: number;
  readonly fetchMisses: number;
  /** Under total store order: stores that waited in the buffer, and loads that took bytes from it. */
  readonly bufferedStores: number;
  readonly forwardedLoads: number;
}

export interface Counters {
  /** Time that the whole machine slept through is not counted. */
  readonly cycles: number;
  readonly instructions: ByReplica<number>;
  readonly races: {
    readonly dependencies: number;
    readonly rendezvous: number;
    readonly softStalls: number;
    readonly hardStalls: number;
    readonly rendezvousByCause: Readonly<Record<RendezvousCause, number>>;
  };
  readonly memory: ByReplica<CacheCounters> & {
    readonly l2Reads: number;
    readonly l2Misses: number;
    /** Each slot carries one line. */
    readonly busSlots: number;
    readonly memoryBusSlots: number;
    /** Of one replica. */
    readonly peakBytes: number;
  };
  /** Summed over a replica's cores, so they add up to `cycles` times `pairs`. */
  readonly cyclesByCause: ByReplica<Readonly<Record<CycleCause, number>>>;
  readonly os: {
    readonly threads: number;
    readonly syscalls: number;
    readonly contextSwitches: number;
    readonly signals: number;
  };
}

const total = (cores: readonly Core[], read: (core: Core) => number): number =>
  cores.reduce((sum, core) => sum + read(core), 0);

export function readCounters({ chip, kernel, cycles }: Machine): Counters {
  const { recorder, replayer, interconnect } = chip;
  const { process, dispatcher } = kernel;
  const byReplica = <Value>(read: (cores: readonly Core[]) => Value): ByReplica<Value> => ({
    leader: read(chip.cores.filter((core) => core.isLeader)),
    follower: read(chip.cores.filter((core) => !core.isLeader)),
  });
  const rendezvousByCause = { filterHit: 0, filterFull: 0, mapping: 0, ...recorder?.rendezvousByCause };
  return {
    cycles,
    instructions: byReplica((cores) => total(cores, (core) => core.retired[0])),
    races: {
      dependencies: recorder?.dependencies ?? 0,
      rendezvous: Object.values(rendezvousByCause).reduce((sum, count) => sum + count),
      softStalls: replayer?.softStalls ?? 0,
      hardStalls: replayer?.hardStalls ?? 0,
      rendezvousByCause,
    },
    memory: {
      ...byReplica((cores) => ({
        accesses: total(cores, (core) => core.ic.value),
        busRequests: total(cores, (core) => core.cache.requests[0]),
        transfers: cores.at(0)?.replica.coherence.transfers[0] ?? 0,
        fetchMisses: total(cores, (core) => core.fetchMisses[0]),
        bufferedStores: total(cores, (core) => core.buffering?.buffer.buffered ?? 0),
        forwardedLoads: total(cores, (core) => core.buffering?.buffer.forwarded ?? 0),
      })),
      l2Reads: interconnect.counts[L2_READS],
      l2Misses: interconnect.counts[L2_MISSES],
      busSlots: interconnect.bus.taken,
      memoryBusSlots: interconnect.memoryBus.taken,
      peakBytes: chip.spaces[0].frames.peakBytes,
    },
    cyclesByCause: byReplica((cores) => cyclesByCause(cores, cycles, chip.config.issueWidth)),
    os: {
      threads: process.threadsCreated,
      syscalls: dispatcher.calls,
      contextSwitches: process.scheduler.switches,
      signals: process.signals.delivered,
    },
  };
}

/** A core whose clock stopped before the end was idle for the rest. */
function cyclesByCause(
  cores: readonly Core[],
  cycles: number,
  ticksPerCycle: number,
): Record<CycleCause, number> {
  const accounts = cores.map(({ clock }) => {
    const account = clock.account();
    return { ...account, idle: account.idle + cycles * ticksPerCycle - clock.now };
  });
  const causes = ['execute', ...Object.keys(WAIT)] as CycleCause[];
  const sums = causes.map((cause) => [
    cause,
    accounts.reduce((sum, account) => sum + account[cause], 0) / ticksPerCycle,
  ]);
  return Object.fromEntries(sums) as Record<CycleCause, number>;
}
