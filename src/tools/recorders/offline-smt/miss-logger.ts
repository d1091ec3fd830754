/**
 * The recording hardware (sections 2.2 and 4). It logs what each thread's misses brought in, and a
 * stratum every few bus requests. It logs no order between two threads' accesses.
 */
import { DremError } from '../../../common/errors.js';
import { grouped, hex } from '../../../common/text.js';
import type { Core } from '../../../chip/core.js';
import type { DataEvent, KernelAccessEvent, Probe } from '../../../machine/hooks/probe.js';
import { NO_LINE } from '../../../memory/l1-cache.js';
import { ThreadRegisters } from '../inputs/thread-registers.js';
import type { Logger } from '../recorder.js';
import type { Session } from '../session.js';
import { LoggedBits } from './logged-bits.js';
import { LoggedCode } from './logged-code.js';
import { LIMITS, STRATA_STREAM, StrataLogWriter, type Landmark } from './strata-log.js';
import { ThreadLogWriter, threadStream, type Entry } from './thread-log.js';
import { TouchedLines } from './touched-lines.js';

type EntryKind = Entry['kind'] | Landmark['kind'];

export type MissStatistics = {
  operations: number;
  loads: number;
  forwardedLoads: number;
  strata: number;
  /** Before deflation. */
  readonly bytesByKind: Partial<Record<EntryKind, number>>;
};

interface LoggedThread {
  readonly index: number;
  readonly log: ThreadLogWriter;
  /** Its count of memory operations. */
  retired: number;
  readonly code: LoggedCode;
}

interface Seat {
  readonly core: Core;
  readonly bits: LoggedBits;
  thread: LoggedThread | undefined;
  /** The core's position at its thread's latest entry. */
  position: number;
  /** The number of its latest load or store instruction. */
  instruction: number;
  /** Whether its thread's counts have changed since the last stratum. */
  moved: boolean;
}

/** A line that the latest access was granted, as it was before that access. */
interface Snapshot {
  readonly line: number;
  readonly isSecond: boolean;
  readonly logs: 'fill' | 'upgrade' | undefined;
  /** Undefined for a load that hits, which leaves the line as it is. */
  readonly bytes: Uint8Array | undefined;
}

export class MissLogger implements Logger {
  readonly probes: readonly Probe[];
  private readonly counts: MissStatistics = {
    operations: 0,
    loads: 0,
    forwardedLoads: 0,
    strata: 0,
    bytesByKind: {},
  };
  private readonly seats: readonly Seat[];
  private readonly threads = new Map<number, LoggedThread>();
  private readonly registers = new ThreadRegisters(1);
  private readonly strata: StrataLogWriter;
  private readonly touched: TouchedLines;
  private readonly frames: Uint8Array;
  private readonly lineBytes: number;
  /** Those that wait for an event to give their virtual address. */
  private snapshots: Snapshot[] = [];
  /** A tool can halt a run within an instruction or a copy. Replay will not do what that wrote. */
  private latestWrite: { core: Core; instruction: number; snapshots: readonly Snapshot[] } | undefined;
  private broadcasts = 0;
  private landmarks = 0;
  private lines = 0;

  constructor(
    private readonly session: Session,
    private readonly broadcastBound: number,
    private readonly limits = LIMITS,
  ) {
    const { spaces, config, arena } = session.machine.chip;
    if (session.leaders.some(({ memory }) => memory.datapath)) {
      throw new DremError(
        'offline-smt logs lines from memory, and a checker here keeps their data in the caches.',
        'Leave out --check, or use another recorder.',
      );
    }
    this.lineBytes = config.lineBytes;
    this.frames = arena.bytes;
    this.strata = new StrataLogWriter(session.log(STRATA_STREAM));
    this.touched = new TouchedLines(spaces[0]);
    this.seats = session.leaders.map((core) => {
      return {
        core,
        bits: new LoggedBits(core.l1d),
        thread: undefined,
        position: 0,
        instruction: 0,
        moved: false,
      };
    });
    for (const seat of this.seats) this.watch(seat);
    spaces[0].watch(() => this.release('unmapped'));

    let isUpgrade = false;
    const { lineShift } = session;
    const probe: Probe = {
      busRequest: ({ replica, request }) => {
        if (replica === 'leader') this.broadcasts++;
        isUpgrade = request === 'upgrade';
      },
      fill: ({ replica, core, line }) =>
        replica === 'leader' && this.seats[core].bits.granted(line >> lineShift, isUpgrade),
      loadPerformed: (event) => event.replica === 'leader' && this.loaded(event),
      storeRetired: (event) => event.replica === 'leader' && this.retire(event),
      kernelAccess: (event) => event.replica === 'leader' && this.copied(event),
      contextSwitch: ({ core }) => this.seats[core].bits.clearAll(),
      threadExited: ({ thread }) => {
        this.threads.get(thread)?.log.stream.flush();
        this.threads.delete(thread);
        this.registers.forget(thread);
      },
    };
    this.probes = [probe];
  }

  beginVisit(core: number): void {
    const seat = this.seats[core];
    this.closeStratum();
    this.mark({ kind: 'visit', core });
    if (!seat.thread) return;
    this.log(seat, { kind: 'stop' });
    this.registers.save(seat.thread.index, [seat.core.hart]);
  }

  endVisit(core: number): void {
    const seat = this.seats[core];
    const index = this.session.threadOn(core);
    seat.thread = index === undefined ? undefined : this.threadFor(index);
    if (index === undefined) return;
    seat.position = this.session.position(core);
    this.log(seat, { kind: 'header', patches: this.registers.patchesTo(index, [seat.core.hart])[0] });
    seat.position++;
  }

  finish(): void {
    this.release('all');
  }

  statistics(): MissStatistics {
    return this.counts;
  }

  private watch(seat: Seat): void {
    const { beforeBlock, hart } = seat.core;
    const { beforeAccess, accessed, outcome } = this.session.machine.hooks.of(seat.core);
    beforeAccess.add(() => this.broadcasts >= this.broadcastBound && this.closeStratum());
    // Events tell of an access once it has moved its bytes. The cache grants it just before.
    accessed.add((first, second, isWrite) => this.granted(seat, [first, second], isWrite));
    outcome.add((value) => this.log(seat, { kind: 'outcome', value }));
    beforeBlock.push(() => {
      for (const line of threadOn(seat).code.missingAt(hart.pc)) this.log(seat, { kind: 'code', ...line });
    });
  }

  private granted(seat: Seat, lines: readonly number[], isWrite: boolean): void {
    const { core, bits } = seat;
    const byKernel = this.session.isVisiting(core.index);
    const snapshots: Snapshot[] = (this.snapshots = []);
    for (const line of lines) {
      if (line === NO_LINE) continue;
      const logs = byKernel ? undefined : bits.set(line);
      // What the kernel writes, the caller's own image does not have.
      if (byKernel && isWrite) bits.clear(line);
      if (byKernel && !isWrite) continue;
      const bytes = logs || isWrite ? this.lineAt(line * this.lineBytes) : undefined;
      snapshots.push({ line, isSecond: line !== lines[0], logs, bytes });
    }
    if (!isWrite) return;
    const committing = core.buffering?.buffer.stores.at(0);
    this.latestWrite = committing ? undefined : { core, instruction: core.retired[0] + 1, snapshots };
    if (committing) this.logMisses(seat, committing, true);
  }

  private loaded(event: DataEvent): void {
    this.retire(event);
    this.counts.loads++;
    if (event.forwardedBytes === 0) return;
    this.checkForwarding(event);
    this.counts.forwardedLoads++;
    this.log(this.seats[event.core], { kind: 'forward', value: event.forwardedBytes });
  }

  /** A thread that is replayed alone finds a buffered store by its virtual address. */
  private checkForwarding(load: DataEvent): void {
    for (const store of this.seats[load.core].core.buffering?.buffer.stores ?? []) {
      const distance = store.address - load.address;
      const overlapsAt = (apart: number): boolean => apart < load.sizeBytes && -apart < store.sizeBytes;
      const atStart = store.firstByte - load.physicalAddress;
      const atEnd = store.lastByte - store.sizeBytes - (load.lastPhysicalAddress - load.sizeBytes);
      if ([atStart, atEnd].some((apart) => apart !== distance && overlapsAt(apart)))
        throw synonymForwarded(load);
    }
  }

  private copied({ address, sizeBytes }: KernelAccessEvent): void {
    const offset = address % this.lineBytes;
    const written = this.snapshots.pop();
    const logged = written && this.touched.addressOf(written.line * this.lineBytes);
    if (written?.bytes && logged !== undefined)
      this.mark({
        kind: 'memory',
        address: logged + offset,
        bytes: written.bytes.subarray(offset, offset + sizeBytes),
      });
    this.latestWrite = undefined;
  }

  private retire(event: DataEvent): void {
    const seat = this.seats[event.core];
    this.logMisses(seat, event, false);
    // An AMO is a load and a store, and one operation.
    if (seat.instruction === event.instruction) return;
    seat.instruction = event.instruction;
    threadOn(seat).retired++;
    const { operations } = this.limits;
    if (++this.counts.operations > operations) throw tooMany(operations, 'loads and stores');
  }

  private logMisses(seat: Seat, access: Pick<DataEvent, 'address' | 'sizeBytes'>, byCommit: boolean): void {
    for (const snapshot of this.snapshots) {
      const address = this.lineOf(snapshot.isSecond ? access.address + access.sizeBytes - 1 : access.address);
      const logs = this.leaveSynonym(seat, snapshot, address) ? 'fill' : snapshot.logs;
      const buffered = bufferedOn(seat.core);
      if (logs === 'upgrade') this.log(seat, { kind: logs, buffered, byCommit });
      if (logs !== 'fill') continue;
      this.log(seat, { kind: logs, buffered, byCommit, address, bytes: this.before(snapshot) });
      this.touched.add(address);
    }
    this.snapshots = [];
    seat.moved = true;
  }

  /**
   * The solver knows only virtual addresses. So a line that was last reached at another address ends its
   * life there, as if its page had gone, and every core must log it afresh.
   */
  private leaveSynonym(seat: Seat, snapshot: Snapshot, address: number): boolean {
    const synonym = this.touched.addressOf(snapshot.line * this.lineBytes) ?? address;
    if (synonym === address) return false;
    this.closeStratum();
    this.mark({ kind: 'memory', address: synonym, bytes: this.before(snapshot) });
    for (const other of this.seats) if (other !== seat) other.bits.clear(snapshot.line);
    return true;
  }

  private before({ line, bytes }: Snapshot): Uint8Array {
    return bytes ?? this.lineAt(line * this.lineBytes);
  }

  private closeStratum(): void {
    this.broadcasts = 0;
    const marks = this.seats
      .filter(({ moved }) => moved)
      .map((seat) => {
        const { index, retired } = threadOn(seat);
        seat.moved = false;
        return { core: seat.core.index, thread: index, retired, buffered: bufferedOn(seat.core) };
      });
    if (marks.length === 0) return;
    this.counts.strata++;
    this.mark({ kind: 'stratum', marks });
  }

  /** Logs the final value of lines. Their frames may still be cached, and come back at other addresses. */
  private release(which: 'unmapped' | 'all'): void {
    const { latestWrite } = this;
    const undone =
      latestWrite && latestWrite.instruction > latestWrite.core.retired[0] ? latestWrite.snapshots : [];
    const lines = this.touched.release(which);
    for (const [address, physical] of lines) {
      const bytes =
        undone.find(({ line }) => line * this.lineBytes === physical)?.bytes ?? this.lineAt(physical);
      this.mark({ kind: 'memory', address, bytes });
    }
    if (lines.length > 0) for (const { bits } of this.seats) bits.clearAll();
  }

  private log(seat: Seat, entry: Entry): void {
    const { lines } = this.limits;
    if ('bytes' in entry && ++this.lines > lines) throw tooMany(lines, 'logged lines');
    const { log } = threadOn(seat);
    const [position, sizeBytes] = [this.session.position(seat.core.index), log.stream.sizeBytes];
    log.write(position - seat.position, entry);
    seat.position = position;
    this.tally(entry.kind, log.stream.sizeBytes - sizeBytes);
  }

  private mark(landmark: Landmark): void {
    const { landmarks } = this.limits;
    if (++this.landmarks > landmarks) throw tooMany(landmarks, 'strata, visits and lines of memory');
    const { sizeBytes } = this.strata.stream;
    this.strata.write(landmark);
    this.tally(landmark.kind, this.strata.stream.sizeBytes - sizeBytes);
  }

  private tally(kind: EntryKind, sizeBytes: number): void {
    const { bytesByKind } = this.counts;
    bytesByKind[kind] = (bytesByKind[kind] ?? 0) + sizeBytes;
  }

  private threadFor(index: number): LoggedThread {
    if (index >= this.limits.threads) throw tooMany(this.limits.threads, 'threads');
    const thread = this.threads.get(index) ?? {
      index,
      log: new ThreadLogWriter(this.session.log(threadStream(index)), this.lineBytes),
      retired: 0,
      code: new LoggedCode(this.session.leaders[0].replica, this.lineBytes),
    };
    this.threads.set(index, thread);
    return thread;
  }

  private lineOf(address: number): number {
    return address - (address % this.lineBytes);
  }

  private lineAt(physical: number): Uint8Array {
    return this.frames.slice(physical, physical + this.lineBytes);
  }
}

function threadOn({ thread, core }: Seat): LoggedThread {
  if (!thread) throw new Error(`Core ${core.index} runs with no thread`);
  return thread;
}

/** A store enters the buffer just before it retires. */
function bufferedOn({ buffering, retired }: Core): number {
  return buffering?.buffer.stores.filter(({ instruction }) => instruction <= retired[0]).length ?? 0;
}

function synonymForwarded({ thread, address }: DataEvent): DremError {
  return new DremError(
    `Thread ${thread} loads from ${hex(address)} what it has just stored through another mapping of that page, and offline-smt cannot replay that under TSO.`,
    'Use another recorder, or --memory-model sc.',
  );
}

function tooMany(limit: number, what: string): DremError {
  return new DremError(
    `offline-smt can replay at most ${grouped(limit)} ${what}, and this run has more.`,
    'Use another recorder, a smaller input or --max-instructions.',
  );
}
