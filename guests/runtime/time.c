/** Telling the time and letting it pass. */
#include <sched.h>
#include <time.h>

#include "syscall.h"

int clock_gettime(clockid_t clock, struct timespec *now) {
  return with_errno(SYSCALL(SYS_clock_gettime, clock, now));
}

int nanosleep(const struct timespec *duration, struct timespec *remaining) {
  return with_errno(SYSCALL(SYS_nanosleep, duration, remaining));
}

int sched_yield(void) { return with_errno(SYSCALL(SYS_sched_yield)); }
