/** A bounded queue on condition variables, then a readers-writer lock and a semaphore under contention. */
#include "corpus.h"
#include <semaphore.h>

enum { SLOTS = 3, ITEMS = 40, SEATS = 2 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static long queue[SLOTS], pushed, popped;

static void *produce_or_consume(void *id) {
  const int produces = (long)id % 2;
  long sum = 0;
  for (int item = 0; item < ITEMS; item++) {
    pthread_mutex_lock(&lock);
    while (pushed - popped == (produces ? SLOTS : 0)) pthread_cond_wait(&changed, &lock);
    if (produces) queue[pushed++ % SLOTS] = item * (long)id;
    else sum += queue[popped++ % SLOTS];
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
  }
  return (void *)sum;
}

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static volatile long left, right;

static void *count_torn_reads(void *id) {
  long torn = 0;
  for (int round = 0; round < ITEMS; round++) {
    const int writes = (round + (long)id) % 4 == 0;
    (writes ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&rwlock);
    if (writes) left++, sched_yield(), right++;
    torn += left != right;
    pthread_rwlock_unlock(&rwlock);
  }
  return (void *)torn;
}

static sem_t seats;
static atomic_int seated;

static void *count_crowding(void *unused) {
  long crowded = 0;
  for (int round = 0; round < ITEMS; round++) {
    sem_wait(&seats);
    crowded += ++seated > SEATS;
    sched_yield();
    seated--;
    sem_post(&seats);
  }
  return (void *)crowded;
}

int main(void) {
  SHOW(in_parallel(6, produce_or_consume));
  SHOW(in_parallel(5, count_torn_reads));
  SHOW(right);
  sem_init(&seats, 0, SEATS);
  SHOW(in_parallel(5, count_crowding));
  for (int i = 0; i <= SEATS; i++) SHOW(sem_trywait(&seats));
}
