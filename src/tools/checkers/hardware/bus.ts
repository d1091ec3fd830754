/**
 * Snooping MESI as messages among nodes that hold their own bytes. Without faults it makes the same state
 * changes, takes the same time and gives probes the same events as `Coherence.request`, which it replaces.
 *
 * Two signals answer a request: whether any cache shares the line, and whether any has sent it. The home
 * sends it if none has.
 */
import { WAIT, type CoreClock } from '../../../common/core-clock.js';
import type { Coherence } from '../../../memory/coherence.js';
import type { Interconnect } from '../../../memory/interconnect.js';
import { ABSENT, NO_LINE } from '../../../memory/l1-cache.js';
import { EXCLUSIVE, INVALID, MODIFIED, SHARED, STATE_NAMES } from '../../../memory/mesi.js';
import { carriesData, HOME, type DataMessage, type Message, type Request } from './events.js';
import type { MemorySystem } from './memory-system.js';
import { Wires } from './wires.js';

const PUTS = { [SHARED]: 'put-shared', [EXCLUSIVE]: 'put-exclusive', [MODIFIED]: 'put-modified' } as const;
/** A request is a command and an address. A data message has that as its header. */
export const HEADER_BYTES = 8;

const isPut = ({ kind }: Request): boolean => kind !== 'read' && kind !== 'write' && kind !== 'upgrade';
const wantsData = ({ kind }: Request): boolean => kind === 'read' || kind === 'write';

export class Bus {
  /** What the protocol has sent. It would not announce a clean eviction unless a checker needed that. */
  readonly traffic = { requests: 0, cleanEvictions: 0, dataMessages: 0 };
  private readonly wires: Wires;
  private shared = false;
  private supplied = false;
  /** Data waits here until every node has seen the request. */
  private readonly outbox: [node: number, message: DataMessage][] = [];
  private serial = 0;
  private clock: CoreClock;

  constructor(
    private readonly system: MemorySystem,
    private readonly coherence: Coherence,
    private readonly interconnect: Interconnect,
  ) {
    this.wires = new Wires(system, (node, message) => this.accept(node, message));
    this.clock = system.active.clock;
  }

  /** The bytes that an unchecked machine would have put on the bus. */
  get trafficBytes(): number {
    const { requests, dataMessages } = this.traffic;
    return requests * HEADER_BYTES + dataMessages * (HEADER_BYTES + this.system.lineBytes);
  }

  request(core: number, line: number, isWrite: boolean, held: number, clock: CoreClock): number {
    const { system, coherence, interconnect } = this;
    const cache = system.caches[core];
    system.active = system.cores[core];
    const kind = !isWrite ? 'read' : held === ABSENT ? 'write' : 'upgrade';
    const request: Request = { kind, line, from: core };
    if (held !== ABSENT && system.firesOnLine(system.faults['upgrade-skip']?.fault, core, line)) return held;

    this.clock = clock;
    coherence.listener?.busRequest(core, line, kind);
    interconnect.arbitrate(clock);
    const slot = held === ABSENT ? cache.tags.victim(line) : held;
    const evicts = held === ABSENT && cache.tags.lines[slot] !== NO_LINE;
    if (evicts) this.announceEviction(core, slot);

    this.traffic.requests++;
    if (held === ABSENT) cache.await(line);
    this.broadcast(request);
    const fromCache = this.supplied;
    if (evicts) coherence.evict(core, slot, clock);
    // The recorder's filters take the evicted line first, as they do on the fast bus.
    this.shared = !isWrite && (this.shared || coherence.withholdsExclusive(core, line));
    const { shared } = this;
    this.wires.deliver(HOME, request);
    this.deliverData();

    if (held === ABSENT) {
      coherence.extension?.filling(core, slot);
      if (fromCache) {
        coherence.transfers[0]++;
        clock.wait(coherence.transferTicks, WAIT.cache);
      } else {
        interconnect.supply(line, clock);
      }
      cache.fill(slot);
    }
    const from = cache.tags.state(slot);
    const to = isWrite ? MODIFIED : shared ? SHARED : EXCLUSIVE;
    cache.tags.grant(slot, line, shared ? SHARED : EXCLUSIVE);
    system.on.transition?.(core, line, slot, from, to, request);
    system.on.completed?.(request);
    coherence.listener?.fill(core, line, STATE_NAMES[to]);
    return slot;
  }

  /** An eviction is a step of logical time, but takes only the bus time that the fast bus gives it. */
  private announceEviction(core: number, slot: number): void {
    const { system } = this;
    const cache = system.caches[core];
    const [line, state] = [cache.tags.lines[slot], cache.tags.state(slot)];
    if (state === INVALID) throw new Error('An empty slot was evicted');
    const request: Request = { kind: PUTS[state], line, from: core };
    this.broadcast(request);
    if (state === MODIFIED) this.send('write-back', core, HOME, line, cache.dataOf(slot));
    else this.traffic.cleanEvictions++;
    system.on.transition?.(core, line, slot, state, INVALID, request);
    this.wires.deliver(HOME, request);
    this.deliverData();
    system.on.completed?.(request);
    system.home.trim(line);
  }

  /** Shows a request to the caches. One that it does not concern only counts it, and no fault strikes there. */
  private broadcast(request: Request): void {
    const { caches, on } = this.system;
    const snooped = !isPut(request);
    this.wires.requests++;
    this.shared = this.supplied = false;
    on.requested?.(request);
    for (let core = 0; core < caches.length; core++) {
      const concerns = snooped && core !== request.from && caches[core].tags.find(request.line) !== ABSENT;
      if (concerns) this.wires.deliver(core, request);
      else caches[core].time++;
    }
  }

  private accept(node: number, message: Message): void {
    const { caches, home, on } = this.system;
    if (carriesData(message)) {
      if (node === HOME) home.receive(message);
      const accepted = node === HOME || caches[node].receive(message);
      on.received?.(node, message, accepted);
    } else if (node === HOME) {
      home.time++;
      const [from, to] = [home.holdersOf(message.line), home.observe(message, this.shared)];
      on.homeTransition?.(message.line, from, to, message);
      if (wantsData(message) && !this.supplied)
        this.send('response', HOME, message.from, message.line, home.dataOf(message.line));
    } else {
      caches[node].time++;
      if (!isPut(message)) this.snoop(node, message);
    }
  }

  private snoop(core: number, request: Request): void {
    const { system } = this;
    const { faults } = system;
    const { line } = request;
    const cache = system.caches[core];
    const slot = cache.tags.find(line);
    if (slot === ABSENT) return;
    const state = cache.tags.state(slot);
    const changes = request.kind !== 'read' || state !== SHARED;
    const drop = changes ? faults['snoop-drop'] : undefined;
    const exposed = drop?.holder === 'any' || drop?.holder === (state === SHARED ? 'sharer' : 'owner');
    if (exposed && system.firesOnLine(drop.fault, core, line)) return;

    this.shared = true;
    if (state !== MODIFIED || !system.firesOnLine(faults['owner-silent']?.fault, core, line)) {
      if (wantsData(request) && !this.supplied) {
        this.supplied = true;
        this.send('response', core, request.from, line, cache.dataOf(slot));
      }
      if (state === MODIFIED && request.kind === 'read')
        this.send('write-back', core, HOME, line, cache.dataOf(slot));
    }

    const late = changes ? faults['snoop-delay'] : undefined;
    if (late === undefined || !system.firesOnLine(late.fault, core, line))
      return this.yieldLine(core, request, this.clock);
    const [victim, dueCycle] = [system.cores[core], system.cycle + late.delay];
    system.postpone(
      () => (victim.running ? victim.cycles : system.cycle) >= dueCycle,
      () => this.yieldLine(core, request, victim.clock),
    );
  }

  /** Gives up as much of a line as another's request asks. */
  private yieldLine(core: number, request: Request, clock: CoreClock): void {
    const { system } = this;
    const { line } = request;
    const { tags } = system.caches[core];
    const slot = tags.find(line);
    if (slot === ABSENT) return;
    const [from, reserved] = [tags.state(slot), tags.reservedLine];
    this.coherence.snoop(core, line, request.kind !== 'read', request.from, clock);
    if (tags.state(slot) !== from) system.on.transition?.(core, line, slot, from, tags.state(slot), request);

    const split = system.faults['atomic-split']?.fault;
    if (tags.reservedLine === reserved || !system.firesOnLine(split, core, line)) return;
    tags.reservedLine = reserved;
    split?.describe(`a reservation survived a write by core ${request.from}`);
  }

  private send(
    kind: DataMessage['kind'],
    from: number,
    to: number,
    line: number,
    bytes: Readonly<Uint8Array>,
  ): void {
    const message = { kind, line, from, bytes: bytes.slice(), serial: ++this.serial };
    // The home takes its copy of a response as it passes.
    if (this.outbox.length === 0) this.traffic.dataMessages++;
    this.system.on.sent?.(from, message);
    this.outbox.push([to, message]);
  }

  /** A request that comes late is answered too. */
  deliverData(): void {
    for (const [node, message] of this.outbox) this.wires.deliver(node, message);
    this.outbox.length = 0;
  }
}
