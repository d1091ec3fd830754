/**
 * Turns the leaders' bus traffic into ECMon's events, and leaves the protocol as it is. Every
 * conflict between two cores' accesses to a block follows from the dependences that the events carry.
 *
 * MESI hides two kinds: a silent upgrade after another reader has evicted its copy, and a further
 * reader of a line that is already shared. So the directory is consulted at every access.
 */
import { log2, lowestBit } from '../../../common/bits.js';
import { NO_CORE } from '../../../chip/core-queue.js';
import type { Machine } from '../../../machine/machine.js';
import type { DataEvent, Probe } from '../../../machine/hooks/probe.js';
import { PAGE_BYTES, READ, pageFloor } from '../../../memory/address-space.js';
import type { BusRequest } from '../../../memory/mesi.js';
import { Directory } from './directory.js';
import { EVENT_TYPES, type CacheEvent, type Dependence, type EventType } from './events.js';

/** A bus transaction of the access that is under way. */
interface Transaction {
  readonly line: number;
  readonly request: BusRequest;
  /** The other caches that held the line. */
  holders: number;
}

export class CacheEvents {
  readonly counts = Object.fromEntries(EVENT_TYPES.map((type) => [type, 0])) as Record<EventType, number>;
  readonly listeners: ((event: CacheEvent) => void)[] = [];
  readonly probe: Probe;
  private readonly directory: Directory;
  private readonly lineShift: number;
  private readonly transactions: Transaction[] = [];

  /** `countOf` numbers the access that a core is making. */
  constructor(
    { chip }: Machine,
    private readonly countOf = (core: number): number => chip.cpus[core].leader.ic.value,
  ) {
    const { transactions } = this;
    const lineShift = (this.lineShift = log2(chip.config.lineBytes));
    this.directory = new Directory(chip.cpus.length, chip.config.lineBytes);
    this.probe = {
      busRequest({ replica, line, request }) {
        if (replica === 'leader') transactions.push({ line: line >> lineShift, request, holders: 0 });
      },
      snoop({ replica, core }) {
        if (replica === 'leader') transactions[transactions.length - 1].holders |= 1 << core;
      },
      eviction: ({ replica, core, line, from }) => {
        if (replica !== 'leader' || from !== 'M') return;
        const address = this.directory.recordsOf(line >> lineShift).page + (line % PAGE_BYTES);
        this.raise('writeBack', core, address, NO_CORE);
      },
      loadPerformed: (event) => {
        const isForwarded = event.forwardedBytes === (1 << event.sizeBytes) - 1;
        // An AMO that missed is reported as a load first, but it is a write.
        const missedToWrite = transactions.length > 0 && transactions[0].request !== 'read';
        if (!isForwarded && !missedToWrite) this.data(event, false);
      },
      storeCommitted: (event) => this.data(event, true),
      kernelAccess: ({ replica, core, address, isWrite }) => {
        if (replica !== 'leader') return;
        this.access(core, address, chip.spaces[0].translate(address, READ), isWrite);
        transactions.length = 0;
      },
    };
  }

  private data(event: DataEvent, isWrite: boolean): void {
    if (event.replica !== 'leader') return;
    const { core, address, sizeBytes, physicalAddress, lastPhysicalAddress } = event;
    this.access(core, address, physicalAddress, isWrite);
    if (lastPhysicalAddress >> this.lineShift !== physicalAddress >> this.lineShift)
      this.access(core, address + sizeBytes - 1, lastPhysicalAddress, isWrite);
    if (this.transactions.length > 0) this.transactions.length = 0;
  }

  private access(core: number, virtual: number, physical: number, isWrite: boolean): void {
    const [line, count] = [physical >> this.lineShift, this.countOf(core)];
    const [records, slot] = [this.directory.recordsOf(line), this.directory.slot(line)];
    const { sharers, stamps, writer, writeStamp } = records;
    records.page = pageFloor(virtual);
    const address = records.page + (slot << this.lineShift);
    const transaction = this.transactions.find((each) => each.line === line);

    if (transaction && transaction.request !== 'upgrade') {
      // A write follows the last writer too, but the invalidation says so.
      const isNewReader = !isWrite && writer[slot] !== NO_CORE && (sharers[slot] & (1 << core)) === 0;
      const dependence = { sourceCore: writer[slot], sourceCount: writeStamp[slot], core, count };
      this.miss(core, address, transaction, writer[slot], isNewReader ? dependence : undefined);
    }
    if (isWrite) {
      let invalidated = 0;
      for (let rest = sharers[slot] & ~(1 << core); rest; rest &= rest - 1, invalidated++) {
        const sourceCore = lowestBit(rest);
        const dependence = { sourceCore, sourceCount: stamps[sourceCore][slot], core, count };
        this.raise('invalidationReceived', sourceCore, address, core, dependence);
      }
      if (invalidated > 0) this.raise('invalidationSent', core, address, invalidated);
      sharers[slot] = 0;
      writer[slot] = core;
      writeStamp[slot] = count;
    }
    sharers[slot] |= 1 << core;
    stamps[core][slot] = count;
  }

  /** As under MOSI, the last writer supplies the data for as long as it holds the line. */
  private miss(
    core: number,
    address: number,
    { request, holders }: Transaction,
    writer: number,
    dependence: Dependence | undefined,
  ): void {
    if (request === 'write') this.raise('writeMiss', core, address, NO_CORE);
    if (holders !== 0) {
      const supplier = writer !== NO_CORE && holders & (1 << writer) ? writer : lowestBit(holders);
      this.raise('dataSent', supplier, address, core, dependence);
      this.raise('dataReceived', core, address, supplier);
    } else if (request === 'read') {
      this.raise('readMiss', core, address, NO_CORE, dependence);
    }
  }

  private raise(
    type: EventType,
    core: number,
    address: number,
    other: number,
    dependence?: Dependence,
  ): void {
    this.counts[type]++;
    const event = { type, core, address, other, dependence };
    for (const listener of this.listeners) listener(event);
  }
}
