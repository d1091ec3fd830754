/** System calls that make pipes, event counters and timers. */
import { array, int32 } from '../codec.js';
import { errno } from '../errno.js';
import { O_CLOEXEC, O_NONBLOCK } from '../files/constants.js';
import { EFD_SEMAPHORE, EventCounter } from '../files/events/event-counter.js';
import { openPipe } from '../files/events/pipe.js';
import { TimerFile } from '../files/events/timer-file.js';
import { elapsedTime } from '../timebase.js';
import { checkFlags, flags, input, int, optional, output, uint } from './arguments.js';
import { syscall, type Call } from './syscall.js';
import { itimerspec } from './time-structs.js';

const [CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_BOOTTIME] = [0, 1, 7];
const O_DIRECT = 0o40000;
const TFD_TIMER_ABSTIME = 1;
const TFD_TIMER_CANCEL_ON_SET = 2;

function timerAt({ process }: Call, fd: number): TimerFile {
  const file = process.files.descriptors.get(fd);
  if (!(file instanceof TimerFile)) throw errno('EINVAL');
  return file;
}

export const EVENT_SYSCALLS = [
  syscall({
    number: 19,
    name: 'eventfd2',
    args: [uint, flags],
    run({ process: { files } }, count, options) {
      checkFlags(options, O_CLOEXEC | O_NONBLOCK | EFD_SEMAPHORE);
      return files.descriptors.add(() => new EventCounter(files.device, options, BigInt(count)), options);
    },
  }),
  syscall({
    number: 59,
    name: 'pipe2',
    args: [output(array(int32, 2)), flags],
    run({ process }, ends, options) {
      const { files } = process;
      if (options & O_DIRECT) process.lacks('A pipe of packets (O_DIRECT)', 'EINVAL');
      checkFlags(options, O_CLOEXEC | O_NONBLOCK);
      files.descriptors.addPair(
        () => openPipe(files.device, options),
        options,
        (fds) => ends.write(fds),
      );
      return 0;
    },
  }),
  syscall({
    number: 85,
    name: 'timerfd_create',
    args: [int, flags],
    run({ process: { files, clock } }, clockId, options) {
      checkFlags(options, O_CLOEXEC | O_NONBLOCK);
      if (![CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_BOOTTIME].includes(clockId)) throw errno('EINVAL');
      const time = elapsedTime(clock, clockId === CLOCK_REALTIME ? clock.epoch : 0n);
      return files.descriptors.add(() => new TimerFile(files.device, options, time), options);
    },
  }),
  syscall({
    number: 86,
    name: 'timerfd_settime',
    args: [int, flags, input(itimerspec), optional(output(itimerspec))],
    run(call, fd, options, setting, previous) {
      // Nothing sets the simulated clock, so there is never cause to cancel.
      checkFlags(options, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET);
      const timer = timerAt(call, fd);
      previous?.write(timer.setting);
      timer.set(setting, (options & TFD_TIMER_ABSTIME) !== 0);
      return 0;
    },
  }),
  syscall({
    number: 87,
    name: 'timerfd_gettime',
    args: [int, output(itimerspec)],
    run(call, fd, result) {
      result.write(timerAt(call, fd).setting);
      return 0;
    },
  }),
];
