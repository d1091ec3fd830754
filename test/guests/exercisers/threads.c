/** Exercises threads and their synchronisation. What it prints does not depend on the schedule. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { THREADS = 6, ROUNDS = 200, DETACHED = 100 };

static pthread_t threads[THREADS];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;

static long counter, turn, finished;
static _Atomic int arrivals, serial_threads, early_leavers, mix_ups;

static _Thread_local volatile long initialised = 7, zeroed;

static void use_own_storage(long thread) {
  mix_ups += initialised != 7 || zeroed != 0;
  initialised = zeroed = thread;
  errno = 0;
  if (thread % 2) close(-1);
  pthread_barrier_wait(&barrier);
  mix_ups += initialised != thread || zeroed != thread || errno != (thread % 2 ? EBADF : 0);
  mix_ups += !pthread_equal(pthread_self(), threads[thread]);
}

static void count_under_lock(void) {
  pthread_mutex_lock(&lock);
  long seen = counter;
  sched_yield();
  counter = seen + 1;
  pthread_mutex_unlock(&lock);
}

static void wait_for_turn(long mine) {
  pthread_mutex_lock(&lock);
  while (turn != mine) pthread_cond_wait(&changed, &lock);
  turn++;
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&lock);
}

static void *take_part(void *argument) {
  long thread = (long)argument;
  use_own_storage(thread);
  for (int round = 0; round < ROUNDS; round++) {
    count_under_lock();
    if (round % 10 == 0) wait_for_turn(round / 10 * THREADS + thread);
    arrivals++;
    serial_threads += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
    early_leavers += arrivals < (round + 1) * THREADS;
  }
  return (void *)(thread * thread);
}

static void *finish_detached(void *) {
  mix_ups += initialised++ != 7 || zeroed++ != 0;
  pthread_mutex_lock(&lock);
  finished++;
  pthread_cond_signal(&changed);
  pthread_mutex_unlock(&lock);
  return NULL;
}

int main(void) {
  pthread_barrier_init(&barrier, NULL, THREADS);
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, take_part, (void *)i);
  for (int i = 0; i < THREADS; i++) {
    void *result;
    pthread_join(threads[i], &result);
    printf("thread %d returned %ld\n", i, (long)result);
  }
  printf("counter %ld, turns %ld, serial %d, early %d\n", counter, turn, serial_threads, early_leavers);

  for (int i = 0; i < DETACHED; i++) {
    pthread_t thread;
    pthread_create(&thread, NULL, finish_detached, NULL);
    pthread_detach(thread);
  }
  pthread_mutex_lock(&lock);
  while (finished < DETACHED) pthread_cond_wait(&changed, &lock);
  printf("detached %ld, mix-ups %d, busy %d\n", finished, mix_ups, pthread_mutex_trylock(&lock) == EBUSY);
  printf("destroyed %d %d\n", pthread_barrier_destroy(&barrier), pthread_cond_destroy(&changed));
}
