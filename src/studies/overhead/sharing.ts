/**
 * Splits dependencies and stalls into locks, barriers and data, as thesis Table 6.4 does. The function
 * that holds the destination access decides which.
 */
import type { Probe } from '../../machine/hooks/probe.js';
import type { Role } from '../../chip/replica.js';
import type { Place } from '../../os/loader/symbols.js';
import type { Sharing, SharingKind } from './results.js';

/** Waiting on a condition or a semaphore counts as a barrier: barriers and pauses are built from them. */
const FUNCTIONS: readonly (readonly [SharingKind, RegExp])[] = [
  [
    'locks',
    /^_*(GI_+)?(pthread_(mutex|rwlock|spin)_|lll_|mtx_|gomp_(mutex|critical|atomic)_|omp_(un)?set_(nest_)?lock)/i,
  ],
  [
    'barriers',
    /^_*(GI_+|new_)?(pthread_(barrier|cond)_|condvar_|cnd_|sem_|futex_abstimed_wait|gomp_(team_)?barrier)/i,
  ],
];

const kindOfName = (name = ''): SharingKind | undefined =>
  FUNCTIONS.find(([, pattern]) => pattern.test(name))?.[0];

/**
 * Distributions strip the names of glibc's internal functions, such as the one that does the work of
 * pthread_mutex_unlock. Those lie beside the exported functions that they serve, most often before them.
 */
function kindOfPlace(place: Place | undefined): SharingKind {
  if (!place?.table || place.linkAddress === undefined) return 'data';
  const { symbol, table, linkAddress } = place;
  if (symbol) return kindOfName(symbol.name) ?? 'data';
  const next = table.symbols.findIndex(({ address }) => address > linkAddress);
  return kindOfName(table.symbols[next]?.name) ?? kindOfName(table.symbols[next - 1]?.name) ?? 'data';
}

const nothing = (): Sharing => ({ dependencies: 0, softStalls: 0, hardStalls: 0, stallCycles: 0 });

export class SharingProfile {
  readonly byKind: Record<SharingKind, Sharing> = { locks: nothing(), barriers: nothing(), data: nothing() };
  rendezvousStallCycles = 0;
  private readonly byPc = new Map<number, Sharing>();

  readonly probe: Probe = {
    dependency: ({ replica, pc }) => void this.tallyAt(replica, pc).dependencies++,
    stall: ({ replica, pc, kind, cycles }) => {
      if (kind === 'rendezvous') {
        this.rendezvousStallCycles += cycles;
        return;
      }
      const tally = this.tallyAt(replica, pc);
      tally[kind === 'soft' ? 'softStalls' : 'hardStalls']++;
      tally.stallCycles += cycles;
    },
  };

  constructor(private readonly locate: (role: Role, pc: number) => Place | undefined) {}

  private tallyAt(role: Role, pc: number): Sharing {
    let tally = this.byPc.get(pc);
    if (!tally) this.byPc.set(pc, (tally = this.byKind[kindOfPlace(this.locate(role, pc))]));
    return tally;
  }
}
