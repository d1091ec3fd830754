/** The one process that drem runs: everything that its threads share. */
import { basename, resolve } from 'node:path';
import { Random } from '../common/random.js';
import { SP } from '../isa/registers.js';
import { Clock } from './clock.js';
import { errno, type ErrnoName } from './errno.js';
import { FileSystem } from './files/file-system.js';
import type { Sandbox } from './files/services.js';
import { Futexes, futexKey } from './futex.js';
import type { Hardware, SavedHart } from './hardware.js';
import { PROCESS_ID } from './identity.js';
import { Leaks, type LeakPolicy } from './leaks.js';
import type { Layout } from './loader/layout.js';
import { load, RANDOM_BYTES, type Executable, type Start } from './loader/loader.js';
import { MemoryMap } from './memory-map.js';
import { MessageQueues } from './message-queues.js';
import { Replicas } from './replicas.js';
import { ResourceLimits } from './resource-limits.js';
import { Scheduler, type SchedulerParameters } from './scheduler.js';
import type { IntervalTimer } from './signals/interval-timer.js';
import type { SignalInfo } from './signals/numbers.js';
import { Signals } from './signals/signals.js';
import { Thread } from './thread.js';
import { processorTime, type Timebase } from './timebase.js';
import { UserMemory } from './user-memory.js';

export interface Limits {
  readonly memoryBytes: number;
  readonly threads: number;
  readonly openFiles: number;
  readonly tmpBytes: number;
}

export interface ProcessOptions {
  readonly executable: Executable;
  readonly layout: Layout;
  readonly sandbox: Sandbox;
  readonly seed: number;
  readonly strict: boolean;
  readonly leaks: LeakPolicy;
  readonly config: {
    readonly frequencyGHz: number;
    readonly os: SchedulerParameters & { readonly syscallCycles: number };
    readonly limits: Limits;
  };
  readonly warn: (message: string) => void;
}

export type Ending =
  | { readonly kind: 'exited'; readonly status: number }
  | { readonly kind: 'signalled'; readonly info: SignalInfo; readonly thread: Thread; readonly pair: number };

/** A hostile guest could otherwise bury the user in warnings. */
const MAX_WARNINGS = 50;

export class Process {
  readonly id = PROCESS_ID;
  readonly strict: boolean;
  readonly limits: Limits;
  readonly resources: ResourceLimits;
  readonly processors: number;
  readonly replicas: Replicas;
  readonly memory: UserMemory;
  readonly mappings: MemoryMap;
  readonly clock: Clock;
  readonly random: Random;
  readonly scheduler: Scheduler;
  readonly signals: Signals;
  readonly files: FileSystem;
  readonly futexes = new Futexes((address) => futexKey(this.mappings.leader, address));
  readonly messageQueues = new MessageQueues();
  /** What `prctl` sets and reads back for the whole process. They would matter only to a child or a debugger. */
  readonly settings = { dumpable: 1, childSubreaper: 0, hugePagesDisabled: 0 };
  /** Those of `timer_create` by id, and those of `setitimer` by name. */
  readonly timers = new Map<number | string, IntervalTimer>();
  /** The living, by id. */
  readonly threads = new Map<number, Thread>();
  /** The first thread. Its id names the process, so it can be asked about even after it has exited. */
  main: Thread | undefined = undefined;
  threadsCreated = 0;
  ending: Ending | undefined = undefined;
  onThread: ((thread: Thread, change: 'created' | 'exited') => void) | undefined = undefined;
  private readonly starts: Start[];
  private readonly warnings = new Set<string>();
  private exitedCycles = 0;
  private samples = 0;
  private mainStatus = 0;

  constructor(
    readonly hardware: Hardware,
    private readonly options: ProcessOptions,
  ) {
    const { executable, layout, sandbox, seed, config } = options;
    const { spaces, cpus } = hardware;
    this.strict = options.strict;
    this.limits = config.limits;
    this.resources = new ResourceLimits(config.limits.threads, config.limits.openFiles);
    this.processors = cpus.length;
    this.random = new Random(seed, 'guest');
    this.clock = new Clock(config.frequencyGHz, this.random);
    this.replicas = new Replicas(
      hardware,
      layout.offsets,
      new Leaks(options.leaks, (message) => this.warn(message)),
    );
    this.memory = new UserMemory(spaces, cpus, this.replicas);
    this.mappings = new MemoryMap(hardware, this.replicas, layout, this.resources, this.memory, (message) =>
      this.warn(message),
    );
    this.scheduler = new Scheduler(cpus, this.clock, config.os, new Random(seed, 'scheduler'));
    const canary = this.random.bytes(RANDOM_BYTES);
    this.starts = spaces.map((space, rank) =>
      load(executable, layout, rank ? 'follower' : 'leader', space, canary),
    );
    this.signals = new Signals(this, this.starts[0].sigreturn);
    this.files = new FileSystem(sandbox, {
      clock: this.clock,
      random: this.random,
      limits: this.limits,
      processId: this.id,
      processors: this.processors,
      executable: resolve(executable.program.path),
      argv: executable.argv,
      mappings: () => spaces[0].mappings,
      counterparts: (address) => (this.strict ? this.replicas.addresses(address, 'page') : [address]),
      show: (addresses) => hardware.counterparts?.show(addresses),
      process: this,
      warn: (message) => this.warn(message),
    });
  }

  /** Cycles that all its threads have run for. */
  get cycles(): number {
    return [...this.threads.values()].reduce(
      (sum, thread) => sum + this.scheduler.cyclesOf(thread),
      this.exitedCycles,
    );
  }

  get caller(): Thread | undefined {
    return this.scheduler.threadOn(this.replicas.pair);
  }

  get environment(): readonly string[] {
    return this.options.executable.environment;
  }

  get auxiliaryVectors(): Uint8Array[] {
    return this.starts.map(({ auxiliaryVector }) => auxiliaryVector);
  }

  get residentBytes(): { now: number; peak: number } {
    const { sizeBytes, freeBytes, peakBytes } = this.mappings.leader.frames;
    return { now: sizeBytes - freeBytes, peak: peakBytes };
  }

  get processorTime(): Timebase {
    return {
      ...processorTime(this.clock, () => this.cycles, this.processors),
      // Taking the pairs in turn shares a profiler's samples among the threads that run.
      user: () => {
        const running = [...this.threads.values()].filter(({ cpu }) => cpu);
        return running.at(this.samples++ % running.length);
      },
    };
  }

  timeUsed(thread?: Thread): bigint {
    return this.clock.nanoseconds(thread ? this.scheduler.cyclesOf(thread) : this.cycles);
  }

  async start(): Promise<void> {
    await this.files.start();
    const [cpu] = this.hardware.cpus;
    cpu.harts.forEach((hart, replica) => {
      hart.setNumber(SP, this.starts[replica].sp);
      hart.pc = this.starts[replica].pc;
    });
    this.scheduler.admit(this.createThread(basename(this.options.executable.argv[0]), cpu.save()));
  }

  /** Lets go of everything on the host. */
  async close(): Promise<void> {
    this.mappings.files.releaseAll();
    await this.files.close();
  }

  /** Tells the user something, once. */
  warn(message: string): void {
    if (this.warnings.has(message) || this.warnings.size > MAX_WARNINGS) return;
    this.warnings.add(message);
    this.options.warn(this.warnings.size > MAX_WARNINGS ? 'Further warnings are not shown.' : message);
  }

  /** Fails a call as a Linux without some feature would, and tells the user which. */
  lacks(feature: string, error: ErrnoName): never {
    this.warn(`${feature} is not supported, and fails with ${error}.`);
    throw errno(error);
  }

  /** The new thread does not run until the scheduler admits it. */
  createThread(name: string, saved: readonly SavedHart[]): Thread {
    const thread = new Thread(this.threadsCreated, this.id + this.threadsCreated, name);
    this.threadsCreated++;
    thread.saved = saved;
    this.main ??= thread;
    this.threads.set(thread.id, thread);
    this.onThread?.(thread, 'created');
    return thread;
  }

  /** The process lasts until its last thread exits, and then has its main thread's status. */
  removeThread(thread: Thread, status: number): void {
    if (thread.id === this.id) this.mainStatus = status;
    if (this.threads.size === 1) return this.end({ kind: 'exited', status: this.mainStatus });
    this.scheduler.vacate(thread);
    this.exitedCycles += thread.cyclesRun;
    thread.exited = true;
    this.threads.delete(thread.id);
    this.onThread?.(thread, 'exited');
    this.signals.retarget();
  }

  end(ending: Ending): void {
    this.ending = ending;
    this.mappings.sync();
  }
}
