/**
 * The race replayer (thesis sections 4.2.2 and 4.3.2). It holds each follower access back until
 * the orderings in that follower's M-FIFO are met. It sees counts only, never addresses or values.
 */
import type { Arena } from '../common/arena.js';
import { lowestBit } from '../common/bits.js';
import { WAIT, type CoreClock } from '../common/core-clock.js';
import type { MFifo } from '../fifo/m-fifo.js';
import type { MessageBus } from '../memory/interconnect.js';
import { Lic } from './lic.js';
import { RendezvousBarrier } from './rendezvous-barrier.js';
import { Ric } from './ric.js';

export interface ReplayedCore {
  readonly ic: { readonly value: number };
  readonly clock: CoreClock;
  /** The replayer keeps here the IC of the next access that it must be told about. Earlier ones are free to go. */
  readonly attention: Float64Array;
  /** What `admit` refused may now go ahead. */
  resumeReplay(): void;
}

export type StallKind = 'soft' | 'hard' | 'rendezvous';

export interface ReplayerListener {
  /** Called when a stall is over. `source` is the core that was waited for, or -1 for all of them. */
  stall(core: number, kind: StallKind, source: number, ticks: number): void;
}

const EVERYONE = -1;

export class Replayer {
  listener: ReplayerListener | undefined = undefined;
  softStalls = 0;
  hardStalls = 0;
  readonly lic: Lic;
  private readonly rics: Ric[];
  private readonly barrier: RendezvousBarrier;
  /** The set of followers that are waiting for a callback. */
  private awaitingCallback = 0;
  /** The set of followers held at the barrier. */
  private atBarrier = 0;
  /** For each follower, the end of a barrier that its next access must not precede; 0 once it has passed. */
  private readonly notBefore: Float64Array;

  constructor(
    arena: Arena,
    private readonly cores: readonly ReplayedCore[],
    private readonly fifos: readonly MFifo[],
    private readonly bus: MessageBus,
  ) {
    this.lic = new Lic(arena, cores.length);
    this.rics = cores.map(() => new Ric(cores.length));
    this.barrier = new RendezvousBarrier(cores.length);
    this.notBefore = new Float64Array(cores.length);
    fifos.forEach((fifo, core) => (fifo.onHead = () => this.settle(core)));
  }

  /** Whether the follower's next access depends on another follower's. */
  hasDependency(core: number): boolean {
    const fifo = this.fifos[core];
    return fifo.size > 0 && !fifo.isRendezvous && fifo.count === this.cores[core].ic.value + 1;
  }

  /** Whether the follower may perform its next access. If not, `resumeReplay` is called when it may try again. */
  admit(core: number): boolean {
    if (this.awaitingCallback & (1 << core)) return false;
    if (this.barrier.hasArrived(core)) {
      this.atBarrier |= 1 << core;
      return false;
    }
    this.leaveBarrier(core);
    const fifo = this.fifos[core];
    while (this.hasDependency(core)) {
      if (!this.isMet(core, fifo.sourceCore, fifo.sourceCount)) return false;
      fifo.pop();
    }
    return true;
  }

  /** The follower has performed the access that `admit` allowed. */
  performed(core: number): void {
    if (this.cores[core].ic.value >= this.rics[core].earliest) this.callBack(core);
    this.settle(core);
  }

  /** The follower made a coherence request, which carries its IC. */
  overhear(core: number): void {
    this.lic.observe(core, this.cores[core].ic.value);
  }

  private isMet(core: number, source: number, sourceIc: number): boolean {
    if (this.lic.shows(source, sourceIc)) return true;
    const { clock } = this.cores[core];
    const asked = this.broadcast(core, clock.now);
    if (this.cores[source].ic.value >= sourceIc) {
      this.softStalls++;
      this.stall(core, 'soft', source, this.broadcast(source, asked));
      return true;
    }
    this.hardStalls++;
    this.awaitingCallback |= 1 << core;
    this.rics[source].request(core, sourceIc);
    this.aim(source);
    return false;
  }

  private callBack(source: number): void {
    const { ic, clock } = this.cores[source];
    const arrival = this.broadcast(source, clock.now);
    for (let met = this.rics[source].takeMet(ic.value); met; met &= met - 1) {
      const core = lowestBit(met);
      this.awaitingCallback &= ~(1 << core);
      this.stall(core, 'hard', source, arrival);
      this.cores[core].resumeReplay();
    }
  }

  /** Brings a follower up to date with the head of its M-FIFO. Its barrier may then be complete, and the next one too. */
  private settle(core: number): void {
    this.arriveIfDue(core);
    while (this.barrier.complete) this.releaseBarrier();
  }

  /** A follower arrives as soon as it reaches the count: it may be idle, and never access memory again. */
  private arriveIfDue(core: number): void {
    const fifo = this.fifos[core];
    const { ic, clock } = this.cores[core];
    if (fifo.size > 0 && fifo.isRendezvous && fifo.count === ic.value && !this.barrier.hasArrived(core)) {
      const sent = Math.max(clock.now, fifo.recordedAt);
      const landed = this.broadcast(core, sent);
      this.barrier.arrive(
        core,
        landed - sent + Math.max(clock.now - fifo.skewTicks, fifo.recordedAt),
        landed,
      );
    }
    this.aim(core);
  }

  /**
   * Each leader noted its count at a slightly different simulated time, only because the host runs
   * them in turns. Its follower's arrival and release are moved by that skew, so that it costs nothing.
   * No release is moved past the last true arrival: that delay would widen the next skew, without bound.
   */
  private releaseBarrier(): void {
    const { releaseTime, unskewedReleaseTime } = this.barrier;
    const held = this.atBarrier;
    this.barrier.reset();
    this.atBarrier = 0;
    this.fifos.forEach((fifo, core) => {
      const release = Math.min(releaseTime + fifo.skewTicks, unskewedReleaseTime);
      this.notBefore[core] = Math.max(this.notBefore[core], release);
      fifo.pop();
    });
    for (let core = 0; core < this.cores.length; core++) {
      if (held & (1 << core)) {
        this.leaveBarrier(core);
        this.cores[core].resumeReplay();
      }
      this.arriveIfDue(core);
    }
  }

  private leaveBarrier(core: number): void {
    if (this.notBefore[core] > this.cores[core].clock.now) {
      this.stall(core, 'rendezvous', EVERYONE, this.notBefore[core]);
    }
    this.notBefore[core] = 0;
  }

  private aim(core: number): void {
    const { ic, clock, attention } = this.cores[core];
    const fifo = this.fifos[core];
    const head = fifo.size > 0 ? fifo.count : Infinity;
    const held = this.notBefore[core] > clock.now;
    attention[0] = held ? ic.value + 1 : Math.min(head, this.rics[core].earliest);
  }

  /** Every message carries its sender's IC. Returns when it arrives. */
  private broadcast(core: number, now: number): number {
    this.overhear(core);
    return this.bus.broadcast(now);
  }

  private stall(core: number, kind: StallKind, source: number, until: number): void {
    const { clock } = this.cores[core];
    this.listener?.stall(core, kind, source, Math.max(until - clock.now, 0));
    clock.waitUntil(
      until,
      kind === 'soft' ? WAIT.softStall : kind === 'hard' ? WAIT.hardStall : WAIT.rendezvous,
    );
  }
}
