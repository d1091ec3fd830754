/** Mutexes. Only a contended one enters the kernel. */
#include <pthread.h>

#include "futex.h"

enum { FREE, HELD, CONTENDED };

ALWAYS_INLINE int take_if_free(pthread_mutex_t *mutex) {
  unsigned expected = FREE;
  return atomic_compare_exchange_strong(&mutex->state, &expected, HELD);
}

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *) {
  *mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
  return 0;
}

int pthread_mutex_destroy(pthread_mutex_t *mutex) { return atomic_load(&mutex->state) == FREE ? 0 : EBUSY; }

int pthread_mutex_trylock(pthread_mutex_t *mutex) { return take_if_free(mutex) ? 0 : EBUSY; }

int pthread_mutex_lock(pthread_mutex_t *mutex) {
  if (take_if_free(mutex)) return 0;
  /* A woken thread cannot know whether others still sleep, so it too leaves the mutex contended. */
  while (atomic_exchange(&mutex->state, CONTENDED) != FREE) futex_wait(&mutex->state, CONTENDED);
  return 0;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex) {
  if (atomic_exchange(&mutex->state, FREE) == CONTENDED) futex_wake(&mutex->state, 1);
  return 0;
}
