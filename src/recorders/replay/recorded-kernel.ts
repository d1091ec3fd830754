/** The kernel of a replay. It does nothing but what the visits say, so it never reaches a host file or socket. */
import { crc32 } from 'node:zlib';
import { hex } from '../../common/text.js';
import { decode } from '../../isa/decoder.js';
import type { Core } from '../../machine/core.js';
import { ECALL_WORD } from '../../machine/pair.js';
import { PAGE_BYTES, READ, WRITE, type AddressSpace, type Backing } from '../../memory/address-space.js';
import { Thread } from '../../os/thread.js';
import { registerDigest } from '../inputs/digests.js';
import { RecentReads } from '../inputs/effect-capture.js';
import { ThreadRegisters } from '../inputs/thread-registers.js';
import type { Arrival, Effect, VisitReader } from '../inputs/visit.js';
import type { ReplayCore } from './replay-core.js';
import type { Stage } from './stage.js';

type EffectOf<Kind extends Effect['kind']> = Effect & { readonly kind: Kind };

/** What the effects of one visit refer back to. */
interface Context {
  readonly reads: RecentReads;
  written?: Uint8Array;
  contents?: Uint8Array;
}

export class RecordedKernel {
  /** The number of the visit whose turn it is. */
  nextSequence = 0;
  /** What the guest has written and the user has yet to get. */
  readonly output: { readonly stream: 'stdout' | 'stderr'; readonly bytes: Uint8Array }[] = [];
  private readonly registers: ThreadRegisters;
  /** Neighbouring mappings join only if they have the very same backing. */
  private zeros: Backing = { name: '' };

  constructor(private readonly stage: Stage) {
    this.registers = new ThreadRegisters(stage.replicas);
  }

  threadOn(core: number): Thread | undefined {
    return this.stage.machine.kernel.process.scheduler.threadOn(core);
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

    const context: Context = { reads: new RecentReads() };
    let effect = visits.effect();
    for (; effect.kind !== 'leave'; effect = visits.effect()) this.apply(visitor, effect, context);
    this.leave(visitor, effect);
    this.nextSequence++;
  }

  private apply(visitor: ReplayCore, effect: Effect, context: Context): void {
    if (effect.kind === 'exit') return this.registers.forget(effect.thread);
    if (effect.kind === 'stdout' || effect.kind === 'stderr') {
      const bytes = typeof effect.bytes === 'number' ? context.reads.last(effect.bytes) : effect.bytes;
      if (!bytes) throw this.stage.recording.damaged('it has output that was never read');
      return void this.output.push({ stream: effect.kind, bytes });
    }
    const core = 'replica' in effect ? visitor.cores.at(effect.replica) : undefined;
    if (effect.kind === 'map' && effect.contents instanceof Uint8Array) context.contents = effect.contents;
    if (!core) return;
    const { space } = core.replica;
    switch (effect.kind) {
      case 'read':
        return this.read(visitor, core, effect, context);
      case 'write':
        context.written = effect.bytes ?? context.written;
        return this.copy(visitor, core, effect.start, context.written ?? new Uint8Array(0), true);
      case 'map':
        return this.map(space, effect, context);
      case 'unmap':
      case 'discard':
        return space[effect.kind](effect.start, effect.end);
      case 'protect':
        return space.protect(effect.start, effect.end, effect.permissions);
      case 'move':
        return space.move(effect.start, effect.end, effect.destination);
    }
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
      const part = bytes.subarray(done, done + PAGE_BYTES - ((start + done) % PAGE_BYTES));
      const at = core.replica.space.translate(start + done, isWrite ? WRITE : READ);
      if (at === 0) throw this.stage.mismatch(`the kernel cannot reach ${hex(start + done)}`, core);
      if (isWrite) frames.set(part, at);
      else part.set(frames.subarray(at, at + part.length));
      pair.onKernelAccess?.(core, start + done, part, isWrite);
      done += part.length;
    }
  }

  private map(space: AddressSpace, effect: EffectOf<'map'>, context: Context): void {
    const { start, end, permissions, origin, name, fileOffset, contents } = effect;
    const program = this.stage.machine.settings.executable.program.bytes;
    const isProgram = typeof contents === 'object' && 'programBytes' in contents;
    const bytes = isProgram ? program.subarray(0, contents.programBytes) : context.contents;
    if (contents === 'zeros' && name !== this.zeros.name) this.zeros = { name };
    const backing = contents === 'zeros' ? this.zeros : { name, bytes, fileOffset };
    if (start < end) space.map({ start, end, permissions, origin, backing });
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
    if (thread !== this.threadOn(index)?.index)
      process.scheduler.seat(index, new Thread(thread, process.id + thread, ''));
  }
}
