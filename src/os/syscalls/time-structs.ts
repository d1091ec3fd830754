/** The C structures that hold times. Each time is one number of nanoseconds inside the kernel. */
import { SECOND } from '../clock.js';
import { bigInt64, converted, struct, type Codec } from '../codec.js';
import { errno } from '../errno.js';

export const MICROSECOND = SECOND / 1_000_000n;

const secondsAndFraction = struct(16, { seconds: [0, bigInt64], fraction: [8, bigInt64] });

/** One that is negative or malformed gives EINVAL. */
function duration(unit: bigint): Codec<bigint> {
  return converted(
    secondsAndFraction,
    ({ seconds, fraction }) => {
      if (seconds < 0n || fraction < 0n || fraction * unit >= SECOND) throw errno('EINVAL');
      return seconds * SECOND + fraction * unit;
    },
    (nanoseconds) => ({ seconds: nanoseconds / SECOND, fraction: (nanoseconds % SECOND) / unit }),
  );
}

export const timespec = duration(1n);
export const timeval = duration(MICROSECOND);
export const itimerspec = struct(32, { interval: [0, timespec], value: [16, timespec] });
export const itimerval = struct(32, { interval: [0, timeval], value: [16, timeval] });

/** Unlike a duration, a file's time may be negative. */
export const timestamp = converted(
  secondsAndFraction,
  ({ seconds, fraction }) => seconds * SECOND + fraction,
  (time) => {
    const fraction = ((time % SECOND) + SECOND) % SECOND;
    return { seconds: (time - fraction) / SECOND, fraction };
  },
);
