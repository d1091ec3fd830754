/** System calls that read clocks, sleep and set timers. All time is simulated. */
import { SECOND, TICKS_PER_SECOND } from '../clock.js';
import { int32, int64, opaque, struct } from '../codec.js';
import { errno } from '../errno.js';
import type { Process } from '../process.js';
import { IntervalTimer, type Notification } from '../signals/interval-timer.js';
import { CODES, LAST_SIGNAL, SIGNALS } from '../signals/numbers.js';
import { shareTempnameSeed } from '../tempname-seed.js';
import { elapsedTime, processorTime, type Timebase } from '../timebase.js';
import { WaitQueue, waitFor, type Blocking } from '../wait.js';
import { flags, input, int, optional, output, pointer, type Destination } from './arguments.js';
import { syscall, type Call } from './syscall.js';
import { itimerspec, itimerval, timespec, timeval } from './time-structs.js';

/** CLOCK_REALTIME, with its coarse, alarm and TAI forms. */
const REALTIME_CLOCKS = [0, 5, 8, 11];
/** CLOCK_MONOTONIC, with its raw, coarse and two boot-time forms. */
const MONOTONIC_CLOCKS = [1, 4, 6, 7, 9];
const PROCESS_CLOCK = 2;
const THREAD_CLOCK = 3;
/** A negative clock id holds the complement of a process's or a thread's id, above three bits of its kind. */
const KIND_BITS = 3;
const KINDS = 3;
/** The raw and coarse clocks, which can only be read. */
const READ_ONLY_CLOCKS = [4, 5, 6];
const PER_THREAD = 4;
const ABSOLUTE = 1;
/** Every clock counts single nanoseconds. */
const RESOLUTION = 1n;
const CLOCK_TICK = SECOND / TICKS_PER_SECOND;
const RUSAGE_THREAD = 1;
const NOTIFY = { signal: 0, none: 1, thread: 4 };
const MAX_TIMERS = 1024;
const DISARMED = { interval: 0n, value: 0n };
/** The timers of `setitimer`. Processor time is not split into user and system time. */
const ITIMERS = [
  { signal: SIGNALS.SIGALRM, clockId: MONOTONIC_CLOCKS[0] },
  { signal: SIGNALS.SIGVTALRM, clockId: PROCESS_CLOCK },
  { signal: SIGNALS.SIGPROF, clockId: PROCESS_CLOCK },
];

/** These two are read first or alone, since the fields that a kind of notification ignores may hold anything. */
const SIGEVENT_OFFSETS = { notify: 12, threadId: 16 };
const sigevent = struct(16, {
  value: [0, opaque],
  signal: [8, int32],
  notify: [SIGEVENT_OFFSETS.notify, int32],
});
const rusage = struct(144, { user: [0, timeval], residentKiB: [32, int64] });

function timebase(call: Call, id: number): Timebase {
  const { process } = call;
  const { clock, scheduler } = process;
  if (REALTIME_CLOCKS.includes(id)) return elapsedTime(clock, clock.epoch);
  if (MONOTONIC_CLOCKS.includes(id)) return elapsedTime(clock);
  if (id > THREAD_CLOCK || (id < 0 && (id & KINDS) === KINDS)) throw errno('EINVAL');
  if (id < 0 && !(id & PER_THREAD) && ![0, process.id].includes(~(id >> KIND_BITS))) throw errno('EINVAL');
  if (id === PROCESS_CLOCK || (id < 0 && !(id & PER_THREAD))) return process.processorTime;
  const threadId = id === THREAD_CLOCK ? 0 : ~(id >> KIND_BITS);
  const thread = threadId === 0 ? call.thread : process.threads.get(threadId);
  if (!thread) throw errno('EINVAL');
  return processorTime(clock, () => scheduler.cyclesOf(thread), 1);
}

const readClock = (call: Call, id: number): bigint => timebase(call, id).now();

function* sleep({ clock }: Process, until: bigint, remaining?: Destination<bigint>): Blocking<number> {
  while (clock.monotonic < until) {
    if ((yield { reason: 'time to pass', until }) !== 'signal' || clock.monotonic >= until) continue;
    remaining?.write(until - clock.monotonic);
    throw errno('EINTR');
  }
  return 0;
}

/** Only other threads can end this, by running. */
function* sleepOn(time: Timebase, until: bigint, remaining?: Destination<bigint>): Blocking<number> {
  const passed = new WaitQueue();
  const cancel = time.schedule(until, () => passed.wakeAll());
  try {
    yield* waitFor(() => time.now() >= until, { reason: 'processor time to pass', on: [passed] }, 'EINTR');
    return 0;
  } catch (error) {
    remaining?.write(until - time.now());
    throw error;
  } finally {
    cancel();
  }
}

function itimer(call: Call, which: number): IntervalTimer {
  if (which < 0 || which >= ITIMERS.length) throw errno('EINVAL');
  const { signals, replicas, timers } = call.process;
  const { signal, clockId } = ITIMERS[which];
  const name = `itimer ${which}`;
  const info = { ...signals.fromSelf(signal, CODES.kernel), origin: replicas.alike(0n) };
  const timer = timers.get(name) ?? new IntervalTimer(timebase(call, clockId), signals, { info });
  timers.set(name, timer);
  return timer;
}

function posixTimer({ timers }: Process, id: number): IntervalTimer {
  const timer = timers.get(id);
  if (!timer) throw errno('EINVAL');
  return timer;
}

/** What a new timer does when it expires, given the address of its `sigevent`. */
function notification(call: Call, event: number, id: number): Notification | undefined {
  const { process, memory } = call;
  const origin = process.replicas.alike(BigInt(id));
  if (event === 0) return { info: { signal: SIGNALS.SIGALRM, code: CODES.timer, origin, value: origin } };
  if (memory.load(int32, event + SIGEVENT_OFFSETS.notify) === NOTIFY.none) return undefined;
  const { value, signal, notify } = memory.load(sigevent, event);
  if (signal < 1 || signal > LAST_SIGNAL || (notify !== NOTIFY.signal && notify !== NOTIFY.thread))
    throw errno('EINVAL');
  if (notify === NOTIFY.signal) return { info: { signal, code: CODES.timer, origin, value } };
  const target = process.threads.get(memory.load(int32, event + SIGEVENT_OFFSETS.threadId));
  if (!target) throw errno('EINVAL');
  return { info: { signal, code: CODES.timer, origin, value }, target };
}

export const TIME_SYSCALLS = [
  syscall({
    number: 113,
    name: 'clock_gettime',
    args: [int, output(timespec)],
    run(call, id, time) {
      time.write(readClock(call, id));
      if (call.process.strict)
        shareTempnameSeed(call.thread.cpu?.harts ?? [], call.process.replicas.addresses(time.address));
      return 0;
    },
  }),
  syscall({
    number: 114,
    name: 'clock_getres',
    args: [int, optional(output(timespec))],
    run(call, id, resolution) {
      readClock(call, id);
      resolution?.write(RESOLUTION);
      return 0;
    },
  }),
  syscall({
    number: 169,
    name: 'gettimeofday',
    args: [optional(output(timeval)), optional(output(int64))],
    run({ process }, time, zone) {
      time?.write(process.clock.realtime);
      zone?.write(0);
      return 0;
    },
  }),
  syscall({
    number: 153,
    name: 'times',
    args: [optional(output(struct(32, { user: [0, int64] })))],
    run(call, times) {
      times?.write({ user: Number(readClock(call, PROCESS_CLOCK) / CLOCK_TICK) });
      return call.process.clock.monotonic / CLOCK_TICK;
    },
  }),
  syscall({
    number: 165,
    name: 'getrusage',
    args: [int, output(rusage)],
    run(call, who, usage) {
      if (Math.abs(who) > 1) throw errno('EINVAL');
      const user = who < 0 ? 0n : readClock(call, who === RUSAGE_THREAD ? THREAD_CLOCK : PROCESS_CLOCK);
      usage.write({ user, residentKiB: who < 0 ? 0 : call.process.mappings.leader.frames.peakBytes / 1024 });
      return 0;
    },
  }),
  syscall({
    number: 101,
    name: 'nanosleep',
    args: [input(timespec), optional(output(timespec))],
    run: ({ process }, duration, remaining) => sleep(process, process.clock.monotonic + duration, remaining),
  }),
  syscall({
    number: 115,
    name: 'clock_nanosleep',
    args: [int, flags, input(timespec), optional(output(timespec))],
    run(call, id, options, time, remaining) {
      const { process } = call;
      const now = readClock(call, id);
      if (READ_ONLY_CLOCKS.includes(id) || id === THREAD_CLOCK) throw errno('EOPNOTSUPP');
      if (id < 0 && id & PER_THREAD && [0, call.thread.id].includes(~(id >> KIND_BITS)))
        throw errno('EINVAL');
      if (id < 0 || id === PROCESS_CLOCK)
        return options & ABSOLUTE
          ? sleepOn(timebase(call, id), time)
          : sleepOn(timebase(call, id), now + time, remaining);
      if (options & ABSOLUTE) return sleep(process, process.clock.monotonic + time - now);
      return sleep(process, process.clock.monotonic + time, remaining);
    },
  }),
  syscall({
    number: 102,
    name: 'getitimer',
    args: [int, output(itimerval)],
    run(call, which, setting) {
      setting.write(itimer(call, which).setting);
      return 0;
    },
  }),
  syscall({
    number: 103,
    name: 'setitimer',
    args: [int, optional(input(itimerval)), optional(output(itimerval))],
    run(call, which, setting, previous) {
      const timer = itimer(call, which);
      previous?.write(timer.setting);
      timer.set(setting ?? DISARMED);
      return 0;
    },
  }),
  syscall({
    number: 107,
    name: 'timer_create',
    args: [int, pointer, output(int32)],
    run(call, clockId, event, result) {
      const { timers, signals } = call.process;
      const time = timebase(call, clockId);
      if (READ_ONLY_CLOCKS.includes(clockId)) throw errno('EOPNOTSUPP');
      let id = 0;
      while (timers.has(id)) id++;
      if (id >= MAX_TIMERS) throw errno('EAGAIN');
      const timer = new IntervalTimer(time, signals, notification(call, event, id));
      result.write(id);
      timers.set(id, timer);
      return 0;
    },
  }),
  syscall({
    number: 110,
    name: 'timer_settime',
    args: [int, flags, input(itimerspec), optional(output(itimerspec))],
    run({ process }, id, options, setting, previous) {
      const timer = posixTimer(process, id);
      previous?.write(timer.setting);
      timer.set(setting, (options & ABSOLUTE) !== 0);
      return 0;
    },
  }),
  syscall({
    number: 108,
    name: 'timer_gettime',
    args: [int, output(itimerspec)],
    run({ process }, id, setting) {
      setting.write(posixTimer(process, id).setting);
      return 0;
    },
  }),
  syscall({
    number: 109,
    name: 'timer_getoverrun',
    args: [int],
    run: ({ process }, id) => posixTimer(process, id).overruns,
  }),
  syscall({
    number: 111,
    name: 'timer_delete',
    args: [int],
    run({ process }, id) {
      posixTimer(process, id).set(DISARMED);
      process.timers.delete(id);
      return 0;
    },
  }),
];
