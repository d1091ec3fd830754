/** System calls about scheduling. There is one policy and one priority, and any thread may run on any pair. */
import { int32, uint32 } from '../codec.js';
import { errno } from '../errno.js';
import { bytesOut, input, int, optional, output, pointer, size } from './arguments.js';
import { syscall, type Call, type Syscall } from './syscall.js';
import { threadById } from './threads.js';

const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RR = 2;
const CPU_MASK_BYTES = 8;

const allPairs = ({ process }: Call): number => 2 ** process.processors - 1;

const priorityBound = (number: number, name: string, bound: number): Syscall =>
  syscall({
    number,
    name,
    args: [int],
    run: (_, policy) => (policy === SCHED_FIFO || policy === SCHED_RR ? bound : 0),
  });

export const SCHEDULING_SYSCALLS = [
  syscall({
    number: 124,
    name: 'sched_yield',
    args: [],
    run({ process, thread }) {
      if (thread.cpu) process.scheduler.endSlice(thread.cpu);
      return 0;
    },
  }),
  syscall({
    number: 123,
    name: 'sched_getaffinity',
    args: [int, size, bytesOut(1)],
    run(call, id, length, mask) {
      const { affinity } = threadById(call, id);
      if (length < CPU_MASK_BYTES || length % CPU_MASK_BYTES !== 0) throw errno('EINVAL');
      const bytes = Buffer.alloc(CPU_MASK_BYTES);
      bytes.writeUInt32LE(affinity & allPairs(call));
      mask.write(bytes);
      return CPU_MASK_BYTES;
    },
  }),
  // Affinity is remembered and not enforced.
  syscall({
    number: 122,
    name: 'sched_setaffinity',
    args: [int, size, pointer],
    run(call, id, length, mask) {
      const bytes = Buffer.alloc(CPU_MASK_BYTES);
      bytes.set(call.memory.read(mask, Math.min(length, CPU_MASK_BYTES)));
      const [thread, affinity] = [threadById(call, id), bytes.readInt32LE() & allPairs(call)];
      if (affinity === 0) throw errno('EINVAL');
      thread.affinity = affinity;
      return 0;
    },
  }),
  syscall({
    number: 168,
    name: 'getcpu',
    args: [optional(output(uint32)), optional(output(uint32))],
    run({ thread }, cpu, node) {
      cpu?.write(thread.lastCpu);
      node?.write(0);
      return 0;
    },
  }),
  syscall({
    number: 120,
    name: 'sched_getscheduler',
    args: [int],
    run(call, id) {
      threadById(call, id);
      return SCHED_OTHER;
    },
  }),
  syscall({
    number: 119,
    name: 'sched_setscheduler',
    args: [int, int],
    run(call, id, policy) {
      threadById(call, id);
      if (policy !== SCHED_OTHER) throw errno('EPERM');
      return 0;
    },
  }),
  syscall({
    number: 121,
    name: 'sched_getparam',
    args: [int, output(int32)],
    run(call, id, priority) {
      threadById(call, id);
      priority.write(0);
      return 0;
    },
  }),
  syscall({
    number: 118,
    name: 'sched_setparam',
    args: [int, input(int32)],
    run(call, id, priority) {
      threadById(call, id);
      if (priority !== 0) throw errno('EINVAL');
      return 0;
    },
  }),
  priorityBound(125, 'sched_get_priority_max', 99),
  priorityBound(126, 'sched_get_priority_min', 1),
];
