/**
 * Steps 3 to 5 of section 4.2: handles a cycle's events in dataflow order. Every result goes to a private
 * version, so only true dependences constrain the order, and those never form a cycle. The shared state
 * changes once, at the end.
 */
import { DISCARD } from '../../../isa/registers.js';
import { sourcesOf } from '../common/operands.js';
import type { ByteOrder } from './byte-order.js';
import type { Event } from './event.js';
import type { Lifeguard, Registers } from './lifeguard.js';
import type { Metadata } from './metadata.js';
import { MAX_EVENT_BYTES } from './monitor.js';
import type { Regions } from './regions.js';

interface Node {
  readonly event: Event;
  /** With no producer, a register or byte has the metadata that it had before the regions. */
  readonly registerSources: readonly (readonly [register: number, producer: Event | undefined])[];
  readonly byteProducers: readonly (Event | undefined)[];
}

interface Version {
  readonly register: readonly number[];
  readonly bytes: Float64Array;
}

export class Dataflow {
  private readonly versions = new Map<Event, Version>();
  private readonly registers: Registers;
  private readonly bytes = new Float64Array(MAX_EVENT_BYTES);

  constructor(
    private readonly lifeguard: Lifeguard,
    private readonly metadata: Metadata,
  ) {
    this.registers = lifeguard.newRegisters(false);
  }

  resolve(regions: Regions, order: ByteOrder): void {
    const graphs = [...regions.values()].map((events) => graphOf(events, order));
    for (let left = graphs.flatMap(({ nodes }) => nodes); left.length > 0;) {
      const blocked = left.filter((node) => !this.tryToHandle(node));
      if (blocked.length === left.length) throw new Error('A value in a cycle of monitors depends on itself');
      left = blocked;
    }
    for (const { lastWriters } of graphs)
      for (const [register, event] of lastWriters)
        event.monitor.registers.restore(register, this.versionOf(event).register);
    for (const [address, event] of order.lastWriters)
      this.metadata.set(address, this.versionOf(event).bytes[address - event.address], event);
    for (const event of order.accesses) this.lifeguard.accessed?.(event);
    this.versions.clear();
  }

  private tryToHandle({ event, registerSources, byteProducers }: Node): boolean {
    const { registers, bytes } = this;
    const isReady = (producer: Event | undefined): boolean => !producer || this.versions.has(producer);
    if (!registerSources.every(([, producer]) => isReady(producer)) || !byteProducers.every(isReady))
      return false;

    for (const [register, producer] of registerSources)
      registers.restore(
        register,
        producer ? this.versionOf(producer).register : event.monitor.registers.save(register),
      );
    for (let i = 0; event.reads && i < event.sizeBytes; i++) {
      const [producer, address] = [byteProducers[i], event.address + i];
      bytes[i] = producer
        ? this.versionOf(producer).bytes[address - producer.address]
        : this.metadata.at(address);
    }
    this.lifeguard.propagate(event, registers, bytes);
    this.versions.set(event, {
      register: registers.save(event.destination),
      bytes: bytes.slice(0, event.sizeBytes),
    });
    return true;
  }

  private versionOf(event: Event): Version {
    const version = this.versions.get(event);
    if (!version)
      throw new Error(`Event ${event.number} of thread ${event.thread} was used before it was handled`);
    return version;
  }
}

/** One region's graph, and the paper's table of the last event to update each register. */
function graphOf(
  events: readonly Event[],
  order: ByteOrder,
): { nodes: Node[]; lastWriters: Map<number, Event> } {
  const lastWriters = new Map<number, Event>();
  const nodes = events.map((event) => {
    const sources = event.op ? sourcesOf(event.op) : [];
    const registerSources = sources.map((register) => [register, lastWriters.get(register)] as const);
    if (event.destination !== DISCARD) lastWriters.set(event.destination, event);
    return { event, registerSources, byteProducers: order.producers.get(event) ?? [] };
  });
  return { nodes, lastWriters };
}
