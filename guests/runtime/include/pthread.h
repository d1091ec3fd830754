/** Threads, mutexes, condition variables and barriers, with default attributes only. */
#pragma once

#include <sched.h>
#include <time.h>

typedef struct Thread *pthread_t;

/* Left incomplete, so that a program can pass only NULL. */
typedef struct ThreadAttributes pthread_attr_t;
typedef struct MutexAttributes pthread_mutexattr_t;
typedef struct ConditionAttributes pthread_condattr_t;
typedef struct BarrierAttributes pthread_barrierattr_t;

typedef struct {
  _Atomic unsigned state;
} pthread_mutex_t;

typedef struct {
  _Atomic unsigned signals;
  _Atomic unsigned waiters;
} pthread_cond_t;

typedef struct {
  unsigned parties;
  _Atomic unsigned arrived;
  _Atomic unsigned round;
  _Atomic unsigned leaving;
} pthread_barrier_t;

#define PTHREAD_MUTEX_INITIALIZER {0}
#define PTHREAD_COND_INITIALIZER {0, 0}
#define PTHREAD_BARRIER_SERIAL_THREAD (-1)

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument);
int pthread_join(pthread_t thread, void **result);
int pthread_detach(pthread_t thread);
pthread_t pthread_self(void);
int pthread_equal(pthread_t left, pthread_t right);

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes);
int pthread_mutex_destroy(pthread_mutex_t *mutex);
int pthread_mutex_lock(pthread_mutex_t *mutex);
int pthread_mutex_trylock(pthread_mutex_t *mutex);
int pthread_mutex_unlock(pthread_mutex_t *mutex);

int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *attributes);
int pthread_cond_destroy(pthread_cond_t *condition);
int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex);
int pthread_cond_signal(pthread_cond_t *condition);
int pthread_cond_broadcast(pthread_cond_t *condition);

int pthread_barrier_init(pthread_barrier_t *barrier, const pthread_barrierattr_t *attributes,
                         unsigned parties);
int pthread_barrier_destroy(pthread_barrier_t *barrier);
int pthread_barrier_wait(pthread_barrier_t *barrier);
