/**
 * Misuses of locks, each in a flawed and a sound form. `locks NAME` runs a flawed form, and `locks sound` runs every
 * sound form. It also builds for the host, where Helgrind gives the reference verdict.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CASE(name) __attribute__((noipa)) static void name(int flawed)

typedef pthread_mutex_t Mutex;

static Mutex forks[3], mutex;
static volatile int done;

__attribute__((noipa)) static void nest(Mutex *outer, Mutex *inner) {
  pthread_mutex_lock(outer);
  pthread_mutex_lock(inner);
  pthread_mutex_unlock(inner);
  pthread_mutex_unlock(outer);
  done++;
}

static void *nest_pair(void *pair) {
  nest(((Mutex **)pair)[0], ((Mutex **)pair)[1]);
  return NULL;
}

static void *unlock(void *mutex) {
  pthread_mutex_unlock(mutex);
  return NULL;
}

static void on_thread(void *(*routine)(void *), void *argument) {
  pthread_t thread;
  pthread_create(&thread, NULL, routine, argument);
  pthread_join(thread, NULL);
}

CASE(two_orders) {
  static Mutex first, second;
  on_thread(nest_pair, (Mutex *[]){&first, &second});
  flawed ? nest(&second, &first) : nest(&first, &second);
  done++;
}

CASE(ring_of_three) {
  on_thread(nest_pair, (Mutex *[]){&forks[0], &forks[1]});
  on_thread(nest_pair, (Mutex *[]){&forks[1], &forks[2]});
  nest(&forks[flawed ? 2 : 0], &forks[flawed ? 0 : 2]);
  done++;
}

/* Either order is safe for as long as a third lock is around both. */
CASE(gate_left_open) {
  static Mutex gate, first, second;
  pthread_mutex_lock(&gate);
  nest(&first, &second);
  nest(&second, &first);
  pthread_mutex_unlock(&gate);
  if (flawed) nest(&second, &first);
  done++;
}

CASE(waits_instead_of_trying) {
  static Mutex first, second;
  nest(&first, &second);
  pthread_mutex_lock(&second);
  if ((flawed ? pthread_mutex_lock : pthread_mutex_trylock)(&first) == 0) pthread_mutex_unlock(&first);
  pthread_mutex_unlock(&second);
  done++;
}

CASE(writer_among_readers) {
  static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
  static Mutex row;
  pthread_rwlock_rdlock(&table);
  pthread_mutex_lock(&row);
  pthread_rwlock_unlock(&table);
  (flawed ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&table);
  pthread_rwlock_unlock(&table);
  pthread_mutex_unlock(&row);
  done++;
}

/* New locks at the same addresses owe nothing to the old ones, however they are made. */
CASE(same_locks_again) {
  Mutex *pair = calloc(2, sizeof *pair);
  nest(&pair[0], &pair[1]);
  if (!flawed) pair[0] = pair[1] = (Mutex)PTHREAD_MUTEX_INITIALIZER;
  nest(&pair[1], &pair[0]);
  for (int i = 0; i < 2; i++) pthread_mutex_init(&pair[i], NULL);
  nest(&pair[0], &pair[1]);
  free(pair);
  done++;
}

CASE(unlocked_twice) {
  static Mutex nested = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
  nest(&nested, &nested);
  if (flawed) pthread_mutex_unlock(&nested);
  done++;
}

CASE(unlocked_by_another_thread) {
  pthread_mutex_lock(&mutex);
  flawed ? on_thread(unlock, &mutex) : (void)unlock(&mutex);
  done++;
}

CASE(waits_without_the_mutex) {
  static Mutex checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  static pthread_cond_t never;
  if (!flawed) pthread_mutex_lock(&checked);
  pthread_cond_timedwait(&never, &checked, &(struct timespec){0});
  if (!flawed) pthread_mutex_unlock(&checked);
  done++;
}

#define RUN(name) \
  if (sound || strcmp(argv[1], #name) == 0) name(!sound)

int main(int argc, char **argv) {
  int sound = strcmp(argv[argc - 1], "sound") == 0;
  RUN(two_orders);
  RUN(ring_of_three);
  RUN(gate_left_open);
  RUN(waits_instead_of_trying);
  RUN(writer_among_readers);
  RUN(same_locks_again);
  RUN(unlocked_twice);
  RUN(unlocked_by_another_thread);
  RUN(waits_without_the_mutex);
  return 0;
}
