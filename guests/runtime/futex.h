/** Sleeping on a word and waking its sleepers. A wait may end early, so callers test the word in a loop. */
#pragma once

#include <limits.h>
#include <stdatomic.h>

#include "syscall.h"

enum { FUTEX_WAIT = 0, FUTEX_WAKE = 1, FUTEX_PRIVATE = 128, EVERY_WAITER = INT_MAX };

ALWAYS_INLINE void futex_wait(_Atomic unsigned *word, unsigned expected) {
  SYSCALL(SYS_futex, word, FUTEX_WAIT | FUTEX_PRIVATE, expected);
}

ALWAYS_INLINE void futex_wake(_Atomic unsigned *word, int waiters) {
  SYSCALL(SYS_futex, word, FUTEX_WAKE | FUTEX_PRIVATE, waiters);
}
