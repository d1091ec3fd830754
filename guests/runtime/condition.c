/** Condition variables. A waiter sleeps only while the count of signals is the one it saw under the mutex. */
#include <pthread.h>

#include "futex.h"

ALWAYS_INLINE int wake(pthread_cond_t *condition, int waiters) {
  if (atomic_load(&condition->waiters) == 0) return 0;
  atomic_fetch_add(&condition->signals, 1);
  futex_wake(&condition->signals, waiters);
  return 0;
}

int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *) {
  *condition = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
  return 0;
}

int pthread_cond_destroy(pthread_cond_t *condition) {
  /* Woken threads still touch the variable on their way out. */
  while (atomic_load(&condition->waiters) != 0) sched_yield();
  return 0;
}

int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex) {
  unsigned seen = atomic_load(&condition->signals);
  atomic_fetch_add(&condition->waiters, 1);
  pthread_mutex_unlock(mutex);
  futex_wait(&condition->signals, seen);
  atomic_fetch_sub(&condition->waiters, 1);
  return pthread_mutex_lock(mutex);
}

int pthread_cond_signal(pthread_cond_t *condition) { return wake(condition, 1); }

int pthread_cond_broadcast(pthread_cond_t *condition) { return wake(condition, EVERY_WAITER); }
