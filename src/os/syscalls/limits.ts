/** System calls that read and set resource limits. Most limits are looked up where they apply; three act at once. */
import { SECOND } from '../clock.js';
import type { Process } from '../process.js';
import { RESOURCES, UNLIMITED, rlimit, type Limit } from '../resource-limits.js';
import { CODES, SIGNALS } from '../signals/numbers.js';
import { input, int, optional, output } from './arguments.js';
import { syscall } from './syscall.js';
import { threadById } from './threads.js';

/** SIGXCPU comes at the soft limit, which then moves on by a second, and SIGKILL at the hard one. */
function watchProcessorTime(process: Process): void {
  const { resources, signals, processorTime } = process;
  const { soft, hard } = resources.get(RESOURCES.processorTime);
  resources.cancelWatch?.();
  if (soft === UNLIMITED) return;
  resources.cancelWatch = processorTime.schedule(soft * SECOND, () => {
    const signal = soft < hard ? SIGNALS.SIGXCPU : SIGNALS.SIGKILL;
    signals.send(signals.fromSelf(signal, CODES.kernel), undefined, processorTime.user?.());
    if (soft < hard) setLimit(process, RESOURCES.processorTime, { soft: soft + 1n, hard });
  });
}

function setLimit(process: Process, resource: number, wanted: Limit): void {
  const { resources, files, mappings } = process;
  const changed = wanted.soft !== resources.get(resource).soft;
  resources.set(resource, wanted);
  if (resource === RESOURCES.openFiles) files.descriptors.limit = resources.soft(resource);
  if (resource === RESOURCES.stack && changed) mappings.resizeStack(resources.soft(resource));
  if (resource === RESOURCES.processorTime) watchProcessorTime(process);
}

export const LIMIT_SYSCALLS = [
  syscall({
    number: 261,
    name: 'prlimit64',
    args: [int, int, optional(input(rlimit)), optional(output(rlimit))],
    run(call, id, resource, wanted, previous) {
      threadById(call, id);
      const limit = call.process.resources.get(resource);
      if (wanted) setLimit(call.process, resource, wanted);
      previous?.write(limit);
      return 0;
    },
  }),
  syscall({
    number: 163,
    name: 'getrlimit',
    args: [int, output(rlimit)],
    run({ process }, resource, limit) {
      limit.write(process.resources.get(resource));
      return 0;
    },
  }),
  syscall({
    number: 164,
    name: 'setrlimit',
    args: [int, input(rlimit)],
    run({ process }, resource, wanted) {
      setLimit(process, resource, wanted);
      return 0;
    },
  }),
];
