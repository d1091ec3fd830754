/** Error-checking, recursive, priority-inheriting and robust mutexes. */
#include "corpus.h"

static pthread_mutex_t mutex;
static atomic_int held;
static long counter;

static void make(int type, int protocol, int robustness) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, type);
  pthread_mutexattr_setprotocol(&attributes, protocol);
  pthread_mutexattr_setrobust(&attributes, robustness);
  SHOW_ERROR(pthread_mutex_init(&mutex, &attributes));
}

static void *count(void *unused) {
  for (int round = 0; round < 30; round++) {
    pthread_mutex_lock(&mutex);
    long seen = counter;
    sched_yield();
    counter = seen + 1;
    pthread_mutex_unlock(&mutex);
  }
  return unused;
}

static void *intrude(void *unused) {
  struct timespec deadline = after_ms(CLOCK_REALTIME, 2);
  SHOW_ERROR(pthread_mutex_trylock(&mutex));
  SHOW_ERROR(pthread_mutex_timedlock(&mutex, &deadline));
  SHOW_ERROR(pthread_mutex_unlock(&mutex));
  return unused;
}

static void *die_holding(void *unused) {
  pthread_mutex_lock(&mutex);
  held = 1;
  usleep(2000);
  return unused;
}

int main(void) {
  for (int protocol = PTHREAD_PRIO_NONE; protocol <= PTHREAD_PRIO_INHERIT; protocol++) {
    for (int type = PTHREAD_MUTEX_RECURSIVE; type <= PTHREAD_MUTEX_ERRORCHECK; type++) {
      make(type, protocol, PTHREAD_MUTEX_STALLED);
      in_parallel(4, count);
      SHOW(counter);
      pthread_mutex_lock(&mutex);
      SHOW_ERROR(pthread_mutex_lock(&mutex));
      join(spawn(intrude, 0));
      while (pthread_mutex_unlock(&mutex) == 0) puts("unlocked");
    }
  }

  make(PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_NONE, PTHREAD_MUTEX_ROBUST);
  for (int repairs = 1; repairs >= 0; repairs--) {
    held = 0;
    pthread_t owner = spawn(die_holding, 0);
    while (!held) sched_yield();
    SHOW_ERROR(pthread_mutex_lock(&mutex));
    if (repairs) SHOW_ERROR(pthread_mutex_consistent(&mutex));
    pthread_mutex_unlock(&mutex);
    join(owner);
  }
  SHOW_ERROR(pthread_mutex_lock(&mutex));
}
