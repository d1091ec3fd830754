/** `prctl`. An operation that is not here fails as on a kernel built without it, and a warning names it. */
import { address, int32 } from '../codec.js';
import { errno } from '../errno.js';
import { MAX_THREAD_NAME_BYTES } from '../identity.js';
import { LAST_SIGNAL } from '../signals/numbers.js';
import { int, output, pointer, size, variable, type Variable } from './arguments.js';
import { syscall, type Call } from './syscall.js';

const LAST_CAPABILITY = 40;
const DEFAULT_TIMER_SLACK = 50_000;
const AMBIENT = { isSet: 1, raise: 2, lower: 3, clearAll: 4 };

/** It returns 0 unless it says otherwise. */
type Operation = (call: Call, first: Variable, second: Variable) => number | void;

function atMost(argument: Variable, most: number): number {
  const value = argument.as(size);
  if (value > most) throw errno('EINVAL');
  return value;
}

function needsCapability(): never {
  throw errno('EPERM');
}

const OPERATIONS: Partial<Record<number, readonly [name: string, operation?: Operation]>> = {
  1: [
    'SET_PDEATHSIG',
    ({ thread }, signal) => void (thread.settings.parentDeathSignal = atMost(signal, LAST_SIGNAL)),
  ],
  2: [
    'GET_PDEATHSIG',
    ({ thread }, result) => result.as(output(int32)).write(thread.settings.parentDeathSignal),
  ],
  3: ['GET_DUMPABLE', ({ process }) => process.settings.dumpable],
  4: ['SET_DUMPABLE', ({ process }, value) => void (process.settings.dumpable = atMost(value, 1))],
  5: ['GET_UNALIGN'],
  6: ['SET_UNALIGN'],
  7: ['GET_KEEPCAPS', ({ thread }) => thread.settings.keepsCapabilities],
  8: ['SET_KEEPCAPS', ({ thread }, value) => void (thread.settings.keepsCapabilities = atMost(value, 1))],
  13: ['GET_TIMING', () => 0],
  14: ['SET_TIMING', (_, timing) => atMost(timing, 0)],
  15: [
    'SET_NAME',
    ({ thread, memory }, name) =>
      void (thread.nameBytes = memory.readUpToNull(name.as(pointer), MAX_THREAD_NAME_BYTES)),
  ],
  16: [
    'GET_NAME',
    ({ thread, memory }, name) =>
      memory.write(name.as(pointer), Buffer.concat([thread.nameBytes], MAX_THREAD_NAME_BYTES + 1)),
  ],
  21: ['GET_SECCOMP', () => 0],
  22: ['SET_SECCOMP'],
  23: ['CAPBSET_READ', (_, capability) => (atMost(capability, LAST_CAPABILITY), 1)],
  24: ['CAPBSET_DROP', needsCapability],
  27: ['GET_SECUREBITS', ({ thread }) => thread.settings.keepsCapabilities << 4],
  28: ['SET_SECUREBITS', needsCapability],
  29: [
    'SET_TIMERSLACK',
    ({ thread }, slack) =>
      void (thread.settings.timerSlack = atMost(slack, Number.MAX_SAFE_INTEGER) || DEFAULT_TIMER_SLACK),
  ],
  30: ['GET_TIMERSLACK', ({ thread }) => thread.settings.timerSlack],
  31: ['TASK_PERF_EVENTS_DISABLE'],
  32: ['TASK_PERF_EVENTS_ENABLE'],
  33: ['MCE_KILL'],
  34: ['MCE_KILL_GET'],
  35: ['SET_MM', needsCapability],
  36: [
    'SET_CHILD_SUBREAPER',
    ({ process }, value) => void (process.settings.childSubreaper = Math.sign(value.as(size))),
  ],
  37: [
    'GET_CHILD_SUBREAPER',
    ({ process }, result) => result.as(output(int32)).write(process.settings.childSubreaper),
  ],
  38: [
    'SET_NO_NEW_PRIVS',
    ({ thread }, value) => {
      if (value.as(size) !== 1) throw errno('EINVAL');
      thread.settings.noNewPrivileges = 1;
    },
  ],
  39: ['GET_NO_NEW_PRIVS', ({ thread }) => thread.settings.noNewPrivileges],
  40: ['GET_TID_ADDRESS', ({ thread }, result) => result.as(output(address)).write(thread.clearTidAddress)],
  41: [
    'SET_THP_DISABLE',
    ({ process }, value) => void (process.settings.hugePagesDisabled = Math.sign(value.as(size))),
  ],
  42: ['GET_THP_DISABLE', ({ process }) => process.settings.hugePagesDisabled],
  47: [
    'CAP_AMBIENT',
    (_, action, capability) => {
      const chosen = action.as(size);
      if (!Object.values(AMBIENT).includes(chosen)) throw errno('EINVAL');
      atMost(capability, chosen === AMBIENT.clearAll ? 0 : LAST_CAPABILITY);
      if (chosen === AMBIENT.raise) needsCapability();
    },
  ],
  52: ['GET_SPECULATION_CTRL'],
  53: ['SET_SPECULATION_CTRL'],
  55: ['SET_TAGGED_ADDR_CTRL'],
  56: ['GET_TAGGED_ADDR_CTRL'],
  57: ['SET_IO_FLUSHER', needsCapability],
  58: ['GET_IO_FLUSHER', needsCapability],
  59: ['SET_SYSCALL_USER_DISPATCH'],
  62: ['SCHED_CORE'],
  65: ['SET_MDWE'],
  66: ['GET_MDWE'],
  67: ['SET_MEMORY_MERGE'],
  68: ['GET_MEMORY_MERGE'],
  69: ['RISCV_V_SET_CONTROL'],
  70: ['RISCV_V_GET_CONTROL'],
  71: ['RISCV_SET_ICACHE_FLUSH_CTX'],
  0x41555856: ['GET_AUXV'],
  // Allocators label their mappings if they can. Most kernels refuse, so this one needs no warning.
  0x53564d41: [
    'SET_VMA',
    () => {
      throw errno('EINVAL');
    },
  ],
  0x59616d61: ['SET_PTRACER'],
};

export const PRCTL = syscall({
  number: 167,
  name: 'prctl',
  args: [int, variable, variable],
  run(call, option, first, second) {
    const [name, operation] = OPERATIONS[option] ?? [];
    if (!operation) return call.process.lacks(`prctl(${name ? `PR_${name}` : option})`, 'EINVAL');
    return operation(call, first, second) ?? 0;
  },
});
