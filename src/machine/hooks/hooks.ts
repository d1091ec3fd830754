/**
 * Every seam through which a tool may reach into a machine. Only this file and `core-hooks.ts` fill the slots that
 * tools share, so no subscriber displaces another. Seams made with `interpreted` need the interpreter.
 */
import type { Chip } from '../../chip/chip.js';
import type { Core } from '../../chip/core.js';
import type { Pair } from '../../chip/pair.js';
import type { ReplayerListener } from '../../follower/replayer.js';
import type { RecorderListener } from '../../leader/recorder.js';
import type { AddressSpace, Mmu } from '../../memory/address-space.js';
import type { CodeCache } from '../../memory/code-cache.js';
import type { Coherence } from '../../memory/coherence.js';
import type { Kernel } from '../../os/kernel.js';
import type { Process } from '../../os/process.js';
import { CoreHooks } from './core-hooks.js';
import { Claim, Hook, inTurn, piped, together, unanimous, type HookFor } from './hook.js';

export class KernelHooks {
  /** A pair is about to enter the kernel. */
  readonly entering: HookFor<Kernel['onEnter']>;
  /** Next, each of these may put another trap in its place, or throw `Halt` so that it takes no effect. */
  readonly gate: HookFor<Kernel['gate']>;
  /** The kernel has finished, and the pair is about to run its thread or go idle. */
  readonly leaving: HookFor<Pair['onLeaveKernel']>;
  /** Around the followers' catching up, which also commits every buffered store. */
  readonly beforeCatchUp: HookFor<Chip['beforeCatchUp']>;
  readonly afterCatchUp: HookFor<Chip['afterCatchUp']>;
  /** The kernel has moved a whole buffer, in both replicas. */
  readonly copied: HookFor<Pair['onCopy']>;
  /** A thread has been created, or has exited. Its parent is the one that is in the kernel. */
  readonly thread: HookFor<Process['onThread']>;
  /** A signal's frame has been written. The registers are still those that it interrupts. */
  readonly signalDelivered: HookFor<Process['signals']['onDeliver']>;
  /** A handler has returned, and its frame has been read back. */
  readonly signalReturned: HookFor<Process['signals']['onReturn']>;
  /** The program has been given a range of memory, by a mapping or by a move of its break. */
  readonly granted: HookFor<Process['mappings']['onGrant']>;
  /** A range of a shared mapping has gone back to its file. */
  readonly wroteBack: HookFor<Process['mappings']['sharedFiles']['onWriteBack']>;

  constructor(chip: Chip, kernel: Kernel) {
    const { process } = kernel;
    const { signals, mappings } = process;
    this.entering = new Hook((all) => (kernel.onEnter = inTurn(all)));
    this.gate = new Hook((all) => (kernel.gate = piped(all)));
    this.leaving = new Hook((all) => chip.cpus.forEach((pair) => (pair.onLeaveKernel = inTurn(all))));
    this.beforeCatchUp = new Hook((all) => (chip.beforeCatchUp = inTurn(all)));
    this.afterCatchUp = new Hook((all) => (chip.afterCatchUp = inTurn(all)));
    this.copied = new Hook((all) => chip.cpus.forEach((pair) => (pair.onCopy = inTurn(all))));
    this.thread = new Hook((all) => (process.onThread = inTurn(all)));
    this.signalDelivered = new Hook((all) => (signals.onDeliver = inTurn(all)));
    this.signalReturned = new Hook((all) => (signals.onReturn = inTurn(all)));
    this.granted = new Hook((all) => (mappings.onGrant = inTurn(all)));
    this.wroteBack = new Hook((all) => (mappings.sharedFiles.onWriteBack = inTurn(all)));
  }
}

/** Around each change to an address space. Those that it makes by way of others are announced in between. */
export class SpaceHooks {
  readonly beforeChange: HookFor<AddressSpace['beforeChange']>;
  readonly afterChange: HookFor<AddressSpace['afterChange']>;

  constructor(space: AddressSpace) {
    this.beforeChange = new Hook((all) => (space.beforeChange = inTurn(all)));
    this.afterChange = new Hook((all) => (space.afterChange = inTurn(all)));
  }
}

/** What the leaders share: their bus and their decoded code. */
export class LeaderHooks {
  /** A request is about to go on the bus. */
  readonly beforeRequest: HookFor<Coherence['beforeRequest']>;
  /** Whether the race recorder may know of a line. Followers have none of the lines that a tool adds. */
  readonly isRecorded: HookFor<Coherence['isRecorded']>;
  /** Called once as each instruction is decoded, and returns what to execute in its place. */
  readonly instrument: HookFor<CodeCache['instrument']>;
  /** What answers requests, in place of the protocol. */
  readonly bus: Claim<NonNullable<Coherence['bus']>>;
  /** By core, what decides fetches, in place of the page table. */
  readonly fetchMmus: Claim<readonly Mmu[]>;

  constructor({ replicas: [{ coherence, code }] }: Chip, interpreted: () => void) {
    this.beforeRequest = new Hook((all) => (coherence.beforeRequest = inTurn(all)), interpreted);
    this.isRecorded = new Hook((all) => (coherence.isRecorded = unanimous(all)), interpreted);
    this.instrument = new Hook((all) => (code.instrument = piped(all)), interpreted);
    this.bus = new Claim('the bus', (part) => (coherence.bus = part), interpreted);
    this.fetchMmus = new Claim('the MMUs that fetch', (parts) => (code.mmus = parts), interpreted);
  }
}

export class Hooks {
  /** Every tool has been attached, and the engine has yet to be chosen. */
  readonly ready = new Hook<() => void>((all) => (this.onReady = inTurn(all)));
  onReady: (() => void) | undefined = undefined;
  readonly kernel: KernelHooks;
  /** The leaders', then the followers'. */
  readonly spaces: readonly SpaceHooks[];
  readonly leaders: LeaderHooks;
  /** The orderings that the leaders record, and the followers' stalls for them. Silent in a mode that has none. */
  readonly recorded: Hook<RecorderListener>;
  readonly replayed: Hook<ReplayerListener>;
  private readonly cores = new Map<Core, CoreHooks>();

  /** `interpreted` is called at each subscription that translated code would not honour. */
  constructor(
    chip: Chip,
    kernel: Kernel,
    private readonly interpreted: () => void,
  ) {
    const { recorder, replayer } = chip;
    this.kernel = new KernelHooks(chip, kernel);
    this.spaces = chip.spaces.map((space) => new SpaceHooks(space));
    this.leaders = new LeaderHooks(chip, interpreted);
    this.recorded = new Hook(
      (all) => recorder && (recorder.listener = together(all, 'dependency', 'rendezvous')),
    );
    this.replayed = new Hook((all) => replayer && (replayer.listener = together(all, 'stall')));
  }

  of(core: Core): CoreHooks {
    const hooks = this.cores.get(core) ?? new CoreHooks(core, this.interpreted);
    this.cores.set(core, hooks);
    return hooks;
  }
}
