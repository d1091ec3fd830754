/** Carries each message to one node, and has the `msg-` faults. A message that is late arrives between two accesses. */
import { log2 } from '../../../common/bits.js';
import { PAGE_BYTES } from '../../../memory/frames.js';
import { carriesData, HOME, type Message, type Request } from './events.js';
import { flipBit, type Fault, type MessageKind } from './faults.js';
import type { MemorySystem } from './memory-system.js';

/** What a flipped bit makes of each request. */
const MISREAD: Record<Request['kind'], Request['kind']> = {
  read: 'write',
  write: 'read',
  upgrade: 'read',
  'put-shared': 'put-exclusive',
  'put-exclusive': 'put-shared',
  'put-modified': 'put-shared',
};

const kindOf = (message: Message): MessageKind => (carriesData(message) ? message.kind : 'request');
const nodeName = (node: number): string => (node === HOME ? 'the home node' : `core ${node}`);

export class Wires {
  /** How many requests have been put on the bus. */
  requests = 0;

  constructor(
    private readonly system: MemorySystem,
    private readonly accept: (node: number, message: Message) => void,
  ) {}

  deliver(node: number, message: Message): void {
    const { faults, isFaulty } = this.system;
    if (!isFaulty) return this.accept(node, message);
    if (this.strikes(faults['msg-drop'], node, message)) return;
    if (this.strikes(faults['msg-reorder'], node, message)) return this.afterNextRequest(node, message);
    if (this.strikes(faults['msg-duplicate'], node, message)) this.afterNextRequest(node, message);
    const misrouting = this.strikes(faults['msg-misroute'], node, message);
    if (misrouting) return this.misroute(misrouting, node, message);
    this.accept(node, this.perhapsFlipped(node, message));
  }

  private strikes(
    site: { fault: Fault; message: MessageKind | 'any' } | undefined,
    node: number,
    message: Message,
  ): Fault | undefined {
    if (site === undefined || (site.message !== 'any' && site.message !== kindOf(message))) return undefined;
    const core = node !== HOME ? node : message.from;
    if (!this.system.firesOnLine(site.fault, core, message.line)) return undefined;
    site.fault.describe(`${kindOf(message)} from ${nodeName(message.from)} to ${nodeName(node)}`);
    return site.fault;
  }

  private afterNextRequest(node: number, message: Message): void {
    const sentAfter = this.requests;
    this.system.postpone(
      () => this.requests > sentAfter,
      () => this.accept(node, message),
    );
  }

  private misroute(fault: Fault, node: number, message: Message): void {
    const others = [HOME, ...this.system.caches.keys()].filter(
      (other) => other !== node && other !== message.from,
    );
    const other = others.at(fault.random.below(others.length));
    fault.describe(other === undefined ? 'went nowhere' : `went to ${nodeName(other)}`);
    if (other !== undefined) this.accept(other, message);
  }

  private perhapsFlipped(node: number, message: Message): Message {
    const site = this.system.faults['msg-flip'];
    const payload = carriesData(message) ? 'data' : 'type';
    if (site === undefined || !['any', 'address', payload].includes(site.field)) return message;
    const fault = this.strikes(site, node, message);
    if (fault === undefined) return message;

    if (site.field === 'address' || (site.field === 'any' && fault.random.below(3) === 0)) {
      // The line stays in its frame, since there may be nothing behind any other.
      const bit = fault.random.below(log2(PAGE_BYTES / this.system.lineBytes));
      fault.describe(`flipped bit ${bit} of its line number`);
      return { ...message, line: message.line ^ (1 << bit) };
    }
    if (!carriesData(message)) {
      fault.describe(`${message.kind} became ${MISREAD[message.kind]}`);
      return { ...message, kind: MISREAD[message.kind] };
    }
    const bytes = message.bytes.slice();
    flipBit(fault, bytes);
    return { ...message, bytes };
  }
}
