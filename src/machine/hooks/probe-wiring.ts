/** Connects probes to the listeners that the machine's parts offer. A part that no probe wants stays unwired. */
import { valueOf, type DataAccess } from '../../memory/data-access.js';
import type { Kernel } from '../../os/kernel.js';
import type { Chip } from '../../chip/chip.js';
import type { Core } from '../../chip/core.js';
import type { Machine } from '../machine.js';
import type { Hooks } from './hooks.js';
import { handlerFor, type CoreEvent, type DataEvent, type Probe } from './probe.js';

const onCore = ({ replica, index, cycles }: Core): CoreEvent => ({
  replica: replica.role,
  core: index,
  cycle: cycles,
});

const atPc = (core: Core): CoreEvent & { pc: number } => ({ ...onCore(core), pc: core.hart.pc });

export function attachProbes(probes: readonly Probe[], { chip, kernel, hooks }: Machine): void {
  wireCores(probes, chip, kernel, hooks);
  wireCaches(probes, chip);
  wireRaces(probes, chip, hooks);
  wireKernel(probes, chip, kernel, hooks);
  wireOutput(probes, kernel);
}

function wireCores(probes: readonly Probe[], chip: Chip, { process }: Kernel, hooks: Hooks): void {
  const [retire, kernelAccess] = [handlerFor(probes, 'retire'), handlerFor(probes, 'kernelAccess')];
  const [load, stored, committed] = (['loadPerformed', 'storeRetired', 'storeCommitted'] as const).map(
    (name) => handlerFor(probes, name),
  );
  const threadOn = ({ index }: Core): number => process.scheduler.threadOn(index)?.index ?? 0;

  // These events are the frequent ones, and spreading an object into a literal is many times slower.
  for (const core of chip.cores) {
    const { index, hart, ic } = core;
    const replica = core.replica.role;
    if (retire) {
      hooks.of(core).retired.add((op) => {
        const { pc, word, instruction } = op;
        const [cycle, thread] = [core.cycles, threadOn(core)];
        retire({
          replica,
          core: index,
          cycle,
          thread,
          pc,
          word: word >>> 0,
          mnemonic: instruction.name,
          op,
          x: hart.x,
        });
      });
    }
    if (!load && !stored && !committed) continue;
    const event = (access: DataAccess, atomic: boolean, forwardedBytes: number): DataEvent => ({
      replica,
      core: index,
      cycle: core.cycles,
      thread: threadOn(core),
      pc: access.pc,
      ic: ic.value,
      address: access.address,
      sizeBytes: access.sizeBytes,
      instruction: access.instruction,
      physicalAddress: access.firstByte,
      lastPhysicalAddress: access.lastByte,
      value: valueOf(access),
      atomic,
      forwardedBytes,
    });
    hooks.of(core).accesses.add({
      loadPerformed: (access, atomic, forwardedBytes) => load?.(event(access, atomic, forwardedBytes)),
      storeRetired: (access, atomic) => stored?.(event(access, atomic, 0)),
      storeCommitted: (access, atomic) => committed?.(event(access, atomic, 0)),
    });
  }
  for (const pair of kernelAccess ? chip.cpus : []) {
    pair.onKernelAccess = (core, address, bytes, isWrite) => {
      const access = { thread: threadOn(core), ic: core.ic.value, address, sizeBytes: bytes.length };
      kernelAccess?.({ ...atPc(core), ...access, isWrite, bytes });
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

function wireRaces(probes: readonly Probe[], { cpus, config }: Chip, hooks: Hooks): void {
  const [dependency, rendezvous] = [handlerFor(probes, 'dependency'), handlerFor(probes, 'rendezvous')];
  const stall = handlerFor(probes, 'stall');
  if (dependency || rendezvous) {
    hooks.recorded.add({
      dependency: (core, ic, sourceCore, sourceIc) =>
        dependency?.({ ...atPc(cpus[core].leader), ic, sourceCore, sourceIc }),
      rendezvous: (core, cause) => rendezvous?.({ ...onCore(cpus[core].leader), cause }),
    });
  }
  if (stall) {
    hooks.replayed.add({
      stall(core, kind, source, ticks) {
        const cycles = Math.ceil(ticks / config.issueWidth);
        stall({ ...atPc(cpus[core].cores[1]), kind, sourceCore: source < 0 ? null : source, cycles });
      },
    });
  }
}

function wireKernel(
  probes: readonly Probe[],
  { cpus }: Chip,
  { process, dispatcher }: Kernel,
  hooks: Hooks,
): void {
  const [syscall, contextSwitch] = [handlerFor(probes, 'syscall'), handlerFor(probes, 'contextSwitch')];
  const changes = {
    created: handlerFor(probes, 'threadCreated'),
    exited: handlerFor(probes, 'threadExited'),
  };
  const here = (): CoreEvent => onCore(cpus[process.replicas.pair].leader);
  if (syscall) {
    dispatcher.onCall = ({ index }, { name, args, result = null, text }) =>
      syscall({ ...here(), thread: index, name, args, result, text });
  }
  if (contextSwitch)
    process.scheduler.onSwitch = (thread) => contextSwitch({ ...here(), thread: thread?.index ?? null });
  if (changes.created || changes.exited)
    hooks.kernel.thread.add(({ index }, change) => changes[change]?.({ ...here(), thread: index }));
}

function wireOutput(probes: readonly Probe[], { process }: Kernel): void {
  const output = handlerFor(probes, 'output');
  if (!output) return;
  for (const stream of ['stdout', 'stderr'] as const)
    process.files.streams.outputs[stream].onWrite = (bytes) => output({ stream, bytes });
}
