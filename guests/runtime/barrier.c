/** Barriers. The last thread to arrive starts the next round, which releases the others. */
#include <pthread.h>

#include "futex.h"

int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *, unsigned parties) {
  if (parties == 0) return EINVAL;
  *barrier = (pthread_barrier_t){.parties = parties};
  return 0;
}

int pthread_barrier_destroy(pthread_barrier_t *barrier) {
  /* Released threads still read the round on their way out. */
  while (atomic_load(&barrier->leaving) != 0) sched_yield();
  return 0;
}

int pthread_barrier_wait(pthread_barrier_t *barrier) {
  unsigned parties = barrier->parties;
  unsigned round = atomic_load(&barrier->round);
  if (atomic_fetch_add(&barrier->arrived, 1) + 1 < parties) {
    while (atomic_load(&barrier->round) == round) futex_wait(&barrier->round, round);
    atomic_fetch_sub(&barrier->leaving, 1);
    return 0;
  }
  atomic_store(&barrier->arrived, 0);
  atomic_store(&barrier->leaving, parties - 1);
  atomic_store(&barrier->round, round + 1);
  if (parties > 1) futex_wake(&barrier->round, EVERY_WAITER);
  return PTHREAD_BARRIER_SERIAL_THREAD;
}
