/** Connects probes to the listeners that the machine's parts offer. A part that no probe wants stays unwired. */
import type { Kernel } from '../os/kernel.js';
import type { Chip } from './chip.js';
import type { Core } from './core.js';
import { handlerFor, type AccessEvent, type CoreEvent, type Probe, type ThreadEvent } from './probe.js';

const onCore = ({ replica, index, cycles }: Core): CoreEvent => ({
  replica: replica.role,
  core: index,
  cycle: cycles,
});

const atPc = (core: Core): CoreEvent & { pc: number } => ({ ...onCore(core), pc: core.hart.pc });

export function attachProbes(probes: readonly Probe[], chip: Chip, kernel: Kernel): void {
  wireCores(probes, chip, kernel);
  wireCaches(probes, chip);
  wireRaces(probes, chip);
  wireKernel(probes, chip, kernel);
  wireOutput(probes, kernel);
}

function wireCores(probes: readonly Probe[], chip: Chip, { process }: Kernel): void {
  const [retire, kernelAccess] = [handlerFor(probes, 'retire'), handlerFor(probes, 'kernelAccess')];
  const [load, stored, committed] = (['loadPerformed', 'storeRetired', 'storeCommitted'] as const).map(
    (name) => handlerFor(probes, name),
  );
  // These events are the frequent ones, and spreading an object into a literal is many times slower.
  const onThread = (core: Core): ThreadEvent =>
    Object.assign(onCore(core), { thread: process.scheduler.threadOn(core.index)?.index ?? 0 });
  const access = (core: Core, address: number, sizeBytes: number): AccessEvent =>
    Object.assign(onThread(core), { pc: core.hart.pc, ic: core.ic.value, address, sizeBytes });

  for (const core of chip.cores) {
    if (retire) {
      core.onRetire = ({ pc, word, instruction }) => {
        retire(
          Object.assign(onThread(core), { pc, word: word >>> 0, mnemonic: instruction.name, x: core.hart.x }),
        );
      };
    }
    if (!load && !stored && !committed) continue;
    core.memory.listener = {
      accessed(isWrite, address, physicalAddress, bytes, atomic) {
        const value = bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
        const event = Object.assign(access(core, address, bytes.length), { physicalAddress, value, atomic });
        for (const handler of isWrite ? [stored, committed] : [load]) handler?.(event);
      },
    };
  }
  for (const pair of kernelAccess ? chip.cpus : []) {
    pair.onKernelAccess = (core, address, bytes, isWrite) => {
      kernelAccess?.(Object.assign(access(core, address, bytes.length), { isWrite, bytes }));
    };
  }
}

function wireCaches(probes: readonly Probe[], chip: Chip): void {
  const [busRequest, snoop] = [handlerFor(probes, 'busRequest'), handlerFor(probes, 'snoop')];
  const [fill, eviction] = [handlerFor(probes, 'fill'), handlerFor(probes, 'eviction')];
  if (!busRequest && !snoop && !fill && !eviction) return;
  chip.replicas.forEach(({ coherence }, rank) => {
    const onLine = (core: number, line: number): CoreEvent & { line: number } => {
      return { ...onCore(chip.cpus[core].cores[rank]), line: line * chip.config.lineBytes };
    };
    coherence.listener = {
      busRequest: (core, line, request) => busRequest?.({ ...onLine(core, line), request }),
      snoop: (core, line, requester, from, to) => snoop?.({ ...onLine(core, line), requester, from, to }),
      fill: (core, line, to) => fill?.({ ...onLine(core, line), to }),
      eviction: (core, line, from) => eviction?.({ ...onLine(core, line), from }),
    };
  });
}

function wireRaces(probes: readonly Probe[], { recorder, replayer, cpus, config }: Chip): void {
  const [dependency, rendezvous] = [handlerFor(probes, 'dependency'), handlerFor(probes, 'rendezvous')];
  const stall = handlerFor(probes, 'stall');
  if (recorder && (dependency || rendezvous)) {
    recorder.listener = {
      dependency: (core, ic, sourceCore, sourceIc) =>
        dependency?.({ ...atPc(cpus[core].leader), ic, sourceCore, sourceIc }),
      rendezvous: (core, cause) => rendezvous?.({ ...onCore(cpus[core].leader), cause }),
    };
  }
  if (replayer && stall) {
    replayer.listener = {
      stall(core, kind, source, ticks) {
        const cycles = Math.ceil(ticks / config.issueWidth);
        stall({ ...atPc(cpus[core].cores[1]), kind, sourceCore: source < 0 ? null : source, cycles });
      },
    };
  }
}

function wireKernel(probes: readonly Probe[], { cpus }: Chip, { process, dispatcher }: Kernel): void {
  const [syscall, contextSwitch] = [handlerFor(probes, 'syscall'), handlerFor(probes, 'contextSwitch')];
  const changes = {
    created: handlerFor(probes, 'threadCreated'),
    exited: handlerFor(probes, 'threadExited'),
  };
  const here = (): CoreEvent => onCore(cpus[process.replicas.pair].leader);
  if (syscall) {
    dispatcher.onCall = ({ index }, { name, result = null, text }) =>
      syscall({ ...here(), thread: index, name, result, text });
  }
  if (contextSwitch)
    process.scheduler.onSwitch = (thread) => contextSwitch({ ...here(), thread: thread?.index ?? null });
  process.onThread = ({ index }, change) => changes[change]?.({ ...here(), thread: index });
}

function wireOutput(probes: readonly Probe[], { process }: Kernel): void {
  const output = handlerFor(probes, 'output');
  if (!output) return;
  for (const stream of ['stdout', 'stderr'] as const)
    process.files.streams.outputs[stream].onWrite = (bytes) => output({ stream, bytes });
}
