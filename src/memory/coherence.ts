/**
 * Snooping MESI among one replica's data caches. A transaction is atomic. The replicas share no
 * frame, so each has a coherence domain of its own on the one shared bus.
 */
import type { Arena } from '../common/arena.js';
import { lowestBit } from '../common/bits.js';
import { WAIT, type CoreClock } from '../common/core-clock.js';
import type { Interconnect } from './interconnect.js';
import { ABSENT, NO_LINE, type L1Cache } from './l1-cache.js';
import { EXCLUSIVE, INVALID, MODIFIED, ON_BUS_READ, ON_BUS_WRITE, SHARED, STATE_NAMES } from './mesi.js';
import type { BusRequest, StateName } from './mesi.js';

/** Hardware that extends the protocol, as the race recorder does. */
export interface CoherenceExtension {
  /** Whether a read that no other cache holds must still be granted Shared. */
  withholdsExclusive(core: number, line: number): boolean;
  /** The next three are called before the slot changes. */
  downgrading(core: number, slot: number): void;
  evicting(core: number, slot: number): void;
  filling(core: number, slot: number): void;
}

/** Events for probes. `line` is a physical address divided by the line size. */
export interface CoherenceListener {
  busRequest(core: number, line: number, request: BusRequest): void;
  snoop(core: number, line: number, requester: number, from: StateName, to: StateName): void;
  eviction(core: number, line: number, from: StateName): void;
  fill(core: number, line: number, to: StateName): void;
}

export class Coherence {
  extension: CoherenceExtension | undefined = undefined;
  listener: CoherenceListener | undefined = undefined;
  beforeRequest: ((core: number, line: number, isWrite: boolean, held: number) => void) | undefined =
    undefined;
  /** Whether the extension may know of a line. */
  isRecorded: ((line: number) => boolean) | undefined = undefined;
  /** Caches that carry data answer every request over a bus of their own. */
  bus: Pick<Coherence, 'request'> | undefined = undefined;
  /** In element 0, the requests that another L1 answered with the data. */
  readonly transfers: Float64Array;

  constructor(
    arena: Arena,
    readonly caches: readonly L1Cache[],
    private readonly interconnect: Interconnect,
    /** How long an L1 takes to supply a line. */
    readonly transferTicks: number,
  ) {
    this.transfers = arena.allocate(Float64Array, 1);
  }

  /** The set of caches, other than `core`'s, that hold a line. */
  otherHolders(core: number, line: number): number {
    let holders = 0;
    for (let other = 0; other < this.caches.length; other++) {
      if (other !== core && this.caches[other].find(line) !== ABSENT) holders |= 1 << other;
    }
    return holders;
  }

  /** Whether a request would take a line from other cores, or from one that has just written it. */
  contends(core: number, line: number, isWrite: boolean): boolean {
    const holders = this.otherHolders(core, line);
    if (holders === 0 || isWrite) return holders !== 0;
    const cache = this.caches[lowestBit(holders)];
    return cache.state(cache.find(line)) === MODIFIED;
  }

  /** Obtains a line over the bus for reading or writing, and returns its slot. `held` is where it is now. */
  request(core: number, line: number, isWrite: boolean, held: number, clock: CoreClock): number {
    this.beforeRequest?.(core, line, isWrite, held);
    if (this.bus !== undefined) return this.bus.request(core, line, isWrite, held, clock);
    const cache = this.caches[core];
    const holders = this.otherHolders(core, line);
    this.listener?.busRequest(core, line, !isWrite ? 'read' : held === ABSENT ? 'write' : 'upgrade');
    this.interconnect.arbitrate(clock);
    for (let rest = holders; rest; rest &= rest - 1) this.snoop(lowestBit(rest), line, isWrite, core, clock);

    let slot = held;
    if (held === ABSENT) {
      slot = cache.victim(line);
      if (cache.lines[slot] !== NO_LINE) this.evict(core, slot, clock);
      this.extension?.filling(core, slot);
      if (holders === 0) {
        this.interconnect.supply(line, clock);
      } else {
        this.transfers[0]++;
        clock.wait(this.transferTicks, WAIT.cache);
      }
    }
    const shared = !isWrite && (holders !== 0 || this.withholdsExclusive(core, line));
    cache.grant(slot, line, shared ? SHARED : EXCLUSIVE);
    this.listener?.fill(core, line, isWrite ? 'M' : shared ? 'S' : 'E');
    return slot;
  }

  withholdsExclusive(core: number, line: number): boolean {
    return this.isRecorded?.(line) !== false && this.extension?.withholdsExclusive(core, line) === true;
  }

  /** A cache that holds a line acts on another's request for it. */
  snoop(core: number, line: number, isWrite: boolean, requester: number, clock: CoreClock): void {
    const cache = this.caches[core];
    const slot = cache.find(line);
    const state = cache.state(slot);
    const { next, writesBack } = (isWrite ? ON_BUS_WRITE : ON_BUS_READ)[state];
    this.listener?.snoop(core, line, requester, STATE_NAMES[state], STATE_NAMES[next]);
    if (next === state) return;
    if (writesBack) this.interconnect.absorb(line, clock);
    if (next === SHARED) this.extension?.downgrading(core, slot);
    cache.demote(slot, next);
  }

  evict(core: number, slot: number, clock: CoreClock): void {
    const cache = this.caches[core];
    const line = cache.lines[slot];
    const state = cache.state(slot);
    this.listener?.eviction(core, line, STATE_NAMES[state]);
    if (this.isRecorded?.(line) !== false) this.extension?.evicting(core, slot);
    if (state === MODIFIED) this.interconnect.writeBack(line, clock);
    cache.demote(slot, INVALID);
  }
}
