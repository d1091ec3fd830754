/** The kernel of a replay. It does nothing but what the visits say, so it never reaches a host file or socket. */
import { crc32 } from 'node:zlib';
import { hex } from '../../../common/text.js';
import { decode } from '../../../isa/decoder.js';
import type { Core } from '../../../chip/core.js';
import { ECALL_WORD } from '../../../chip/pair.js';
import { PAGE_BYTES, READ, WRITE } from '../../../memory/address-space.js';
import { Thread } from '../../../os/thread.js';
import { MAX_COPY_BYTES } from '../../../os/user-memory.js';
import { registerDigest } from '../inputs/digests.js';
import { RecentReads } from '../inputs/recent-reads.js';
import { ThreadRegisters } from '../inputs/thread-registers.js';
import type { Arrival, Effect, VisitReader } from '../inputs/visit.js';
import { RecordedMappings } from './recorded-mappings.js';
import type { ReplayCore } from './replay-core.js';
import type { Stage } from './stage.js';

type EffectOf<Kind extends Effect['kind']> = Effect & { readonly kind: Kind };

/** One visit may finish the calls of several threads. */
const MAX_PENDING_BYTES = 4 * MAX_COPY_BYTES;

/** What the effects of one visit refer back to. */
interface Context {
  readonly reads: RecentReads;
  written: Uint8Array;
}

export class RecordedKernel {
  /** The number of the visit whose turn it is. */
  nextSequence = 0;
  /** What the guest has written and the user has yet to get. */
  readonly output: { readonly stream: 'stdout' | 'stderr'; readonly bytes: Uint8Array }[] = [];
  /** Hears of each effect before it is applied. */
  onEffect: ((effect: Effect) => void) | undefined = undefined;
  readonly registers: ThreadRegisters;
  private readonly mappings: RecordedMappings;

  constructor(private readonly stage: Stage) {
    this.registers = new ThreadRegisters(stage.replicas);
    this.mappings = new RecordedMappings(stage.machine, stage.recording);
  }

  threadOn(core: number): Thread | undefined {
    return this.stage.machine.kernel.process.scheduler.threadOn(core);
  }

  /** Returns a function that brings back its threads, and what lies behind its mappings. */
  save(): () => void {
    const { nextSequence, stage } = this;
    const seated = stage.cores.map(({ index }) => this.threadOn(index));
    const parts = [this.registers.saveAll(), this.mappings.save()];
    return () => {
      this.nextSequence = nextSequence;
      seated.forEach((thread, core) => stage.machine.kernel.process.scheduler.seat(core, thread));
      for (const restore of parts) restore();
    };
  }

  perform(visitor: ReplayCore, { kind, digests }: Arrival, visits: VisitReader): void {
    const { cores } = visitor;
    const thread = this.threadOn(visitor.index);
    cores.forEach((core, replica) => {
      if (replica < digests.length && digests[replica] !== registerDigest(core.hart))
        throw this.stage.mismatch(
          `its registers differ at a ${kind === 'syscall' ? 'system call' : 'visit to the kernel'}`,
          core,
        );
      if (kind !== 'syscall') return;
      core.retired[0]++;
      core.onRetire?.(decode(ECALL_WORD, core.hart.pc));
    });
    if (thread)
      this.registers.save(
        thread.index,
        cores.map(({ hart }) => hart),
      );

    const context: Context = { reads: new RecentReads(), written: new Uint8Array(0) };
    let effect = visits.effect();
    for (; effect.kind !== 'leave'; effect = visits.effect()) this.apply(visitor, effect, context);
    this.leave(visitor, effect);
    this.nextSequence++;
  }

  private apply(visitor: ReplayCore, effect: Effect, context: Context): void {
    this.onEffect?.(effect);
    if (effect.kind === 'exit') return this.registers.forget(effect.thread);
    if (effect.kind === 'stdout' || effect.kind === 'stderr') {
      const bytes = typeof effect.bytes === 'number' ? context.reads.last(effect.bytes) : effect.bytes;
      if (!bytes) throw this.stage.recording.damaged('it has output that was never read');
      if (this.output.reduce((sum, each) => sum + each.bytes.length, bytes.length) > MAX_PENDING_BYTES)
        throw this.stage.recording.damaged('it has more output at once than a system call can write');
      return void this.output.push({ stream: effect.kind, bytes });
    }
    const core = 'replica' in effect ? visitor.cores.at(effect.replica) : undefined;
    if (effect.kind === 'write') context.written = effect.bytes ?? context.written;
    if (effect.kind === 'read') return core && this.read(visitor, core, effect, context);
    if (effect.kind === 'write') return core && this.copy(visitor, core, effect.start, context.written, true);
    if ('end' in effect) this.mappings.apply(effect);
  }

  private read(
    visitor: ReplayCore,
    core: Core,
    { start, end, digest }: EffectOf<'read'>,
    { reads }: Context,
  ): void {
    const bytes = new Uint8Array(end - start);
    this.copy(visitor, core, start, bytes, false);
    if (crc32(bytes) !== digest)
      throw this.stage.mismatch(`the kernel reads other bytes from ${hex(start)} to ${hex(end)}`, core);
    if (core.isLeader) reads.add(bytes);
  }

  private copy({ pair }: ReplayCore, core: Core, start: number, bytes: Uint8Array, isWrite: boolean): void {
    const frames = core.board.arena.bytes;
    for (let done = 0; done < bytes.length;) {
      const part = bytes.subarray(done, core.replica.space.pageStart(start + done) + PAGE_BYTES - start);
      const at = core.replica.space.translate(start + done, isWrite ? WRITE : READ);
      if (at === 0) throw this.stage.mismatch(`the kernel cannot reach ${hex(start + done)}`, core);
      if (isWrite) frames.set(part, at);
      else part.set(frames.subarray(at, at + part.length));
      pair.onKernelAccess?.(core, start + done, part, isWrite);
      done += part.length;
    }
  }

  private leave({ index, cores }: ReplayCore, { thread, patches }: EffectOf<'leave'>): void {
    const { process } = this.stage.machine.kernel;
    if (thread === undefined) return process.scheduler.seat(index, undefined);
    this.registers.restore(
      thread,
      cores.map(({ hart }) => hart),
      patches,
    );
    if (this.registers.size > process.limits.threads)
      throw this.stage.recording.damaged('it has too many threads');
    if (!cores.every(({ hart }) => Number.isInteger(hart.pc) && hart.pc >= 0))
      throw this.stage.recording.damaged('it has a program counter that is no address');
    if (thread !== this.threadOn(index)?.index)
      process.scheduler.seat(index, new Thread(thread, process.id + thread, ''));
  }
}
