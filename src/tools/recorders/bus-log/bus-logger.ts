/**
 * The logger that listens to the leaders' bus. It keeps misses and upgrades, except on read-only pages. Each
 * opens a segment, as does each visit to the kernel. A segment's other accesses hit lines that its core
 * already held, which is why it can be replayed early and whole.
 */
import type { Core } from '../../../chip/core.js';
import type { Probe } from '../../../machine/hooks/probe.js';
import { PAGE_BYTES } from '../../../memory/address-space.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { Histogram } from '../histogram.js';
import type { Logger } from '../recorder.js';
import type { Session } from '../session.js';
import { RECORD_STREAM, RecordWriter } from './records.js';
import { SliceScheduler } from './slice-scheduler.js';
import { TotalOrder } from './total-order.js';

/** What both orders share: which transactions count. */
abstract class BusLogger implements Logger {
  readonly probes: Probe[];
  protected readonly out: RecordWriter;
  /** As each frame was when a leader last translated an address to it, which is just before any request. */
  private readonly readOnlyFrames = new Set<number>();
  /** The step of each core's last kept transaction. */
  private readonly lastKept: number[];
  private readonly deltaBits = new Histogram();
  private transactions = 0;
  private kept = 0;

  constructor(protected readonly session: Session) {
    this.out = new RecordWriter(session.log(RECORD_STREAM));
    this.lastKept = session.leaders.map(() => 0);
    for (const leader of session.leaders) this.watchPermissions(leader);
    // A line that is granted Exclusive can be written with no further transaction.
    this.probes = [
      { fill: ({ replica, core, line, to }) => replica === 'leader' && this.filled(core, line, to !== 'S') },
    ];
  }

  abstract finish(): void;

  statistics(): Record<string, unknown> {
    const { transactions, kept } = this;
    return { transactions, kept, records: this.out.records, deltaBitsHistogram: this.deltaBits.toObject() };
  }

  protected abstract transact(core: number, line: number, isWrite: boolean): void;

  private filled(core: number, address: number, isWrite: boolean): void {
    this.transactions++;
    if (!this.session.isVisiting(core) && this.readOnlyFrames.has(Math.floor(address / PAGE_BYTES))) return;
    const step = this.session.position(core) + 1;
    this.kept++;
    this.deltaBits.add(Math.ceil(Math.log2(step - this.lastKept[core] + 1)));
    this.lastKept[core] = step;
    this.transact(core, address >> this.session.lineShift, isWrite);
  }

  /** With a probe of the bus, every miss leaves translated code, so either engine tells of these addresses. */
  private watchPermissions(core: Core): void {
    const note = (address: number, physical: number): void => {
      const frame = Math.floor(physical / PAGE_BYTES);
      if (physical === 0 || core.replica.space.isMutable(address)) this.readOnlyFrames.delete(frame);
      else this.readOnlyFrames.add(frame);
    };
    this.session.machine.hooks.of(core).addressTranslated.add(note, { anyEngine: true });
  }
}

export class TotalOrderLogger extends BusLogger {
  private readonly order: TotalOrder;

  constructor(session: Session, options: { readonly merge: boolean; readonly bufferEntries: number }) {
    super(session);
    this.order = new TotalOrder(this.out, (core) => session.position(core), options);
  }

  beginVisit(core: number): void {
    this.order.open(core);
  }

  finish(): void {
    this.order.finish();
  }

  override statistics(): Record<string, unknown> {
    const { merged, forcedSplits } = this.order;
    return { ...super.statistics(), mergeSavings: merged / (merged + this.out.records), forcedSplits };
  }

  protected transact(core: number): void {
    if (!this.session.isVisiting(core)) this.order.open(core);
  }
}

/** Every visit writes this, so visits keep their order, and a thread that migrates follows itself. */
const KERNEL_LINE = NO_LINE;

export class SliceLogger extends BusLogger {
  private readonly scheduler: SliceScheduler;
  /** Lines that the step under way has used and evicted again. It may yet move to a later slice. */
  private readonly lostInStep: { line: number; isWrite: boolean }[] = [];
  /** The visitor's IC as its visit began. */
  private visitIc = 0;

  constructor(session: Session, openSlices: number) {
    super(session);
    const position = (core: number): number => session.position(core);
    this.scheduler = new SliceScheduler(this.out, position, session.leaders.length, openSlices);
    this.probes.push({
      snoop: ({ replica, core, line, from, to }) => {
        if (replica === 'leader' && from !== to)
          this.scheduler.lose(core, line >> session.lineShift, from === 'M');
      },
      eviction: ({ replica, core, line, from }) =>
        replica === 'leader' && this.evicted(core, line >> session.lineShift, from === 'M'),
      fill: ({ replica, core }) => replica === 'leader' && !session.isVisiting(core) && this.stampLost(core),
    });
  }

  beginVisit(core: number): void {
    this.visitIc = this.session.leaders[core].ic.value;
    this.scheduler.place(core, KERNEL_LINE, true);
  }

  endVisit(core: number): void {
    this.lostInStep.push({ line: KERNEL_LINE, isWrite: true });
    this.stampLost(core);
  }

  finish(): void {
    this.scheduler.finish();
  }

  override statistics(): Record<string, unknown> {
    const { slices, coresPerSlice } = this.scheduler;
    return { ...super.statistics(), slices, coresPerSliceHistogram: coresPerSlice.toObject() };
  }

  protected transact(core: number, line: number, isWrite: boolean): void {
    this.scheduler.place(core, line, isWrite);
  }

  private evicted(core: number, line: number, isWrite: boolean): void {
    const { l1d, ic } = this.session.leaders[core];
    const before = this.session.isVisiting(core) ? this.visitIc : ic.value - 1;
    if (l1d.lastUse(l1d.find(line)) > before) this.lostInStep.push({ line, isWrite });
    else this.scheduler.lose(core, line, isWrite);
  }

  private stampLost(core: number): void {
    for (const { line, isWrite } of this.lostInStep.splice(0)) this.scheduler.lose(core, line, isWrite);
  }
}
