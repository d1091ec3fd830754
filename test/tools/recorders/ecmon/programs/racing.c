/** Four threads race for a counter and for bytes of one word, and take turns at a lock. The output shows who won. */
#include <pthread.h>
#include <stdio.h>

enum { THREADS = 4, TURNS = 4, INCREMENTS = 40 };

static pthread_barrier_t start;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static volatile long counter;
static volatile union {
  unsigned char bytes[8];
  unsigned long word;
} mixed;
static unsigned long digest;

static void *race(void *argument) {
  long me = (long)argument;
  unsigned long seen = 0;
  pthread_barrier_wait(&start);
  for (int turn = 0; turn < TURNS; turn++) {
    for (int i = 0; i < INCREMENTS; i++) {
      mixed.bytes[me] = ++counter;
      seen = seen * 31 + mixed.word;
    }
    pthread_mutex_lock(&lock);
    digest = digest * 33 + seen;
    pthread_mutex_unlock(&lock);
  }
  return NULL;
}

int main(void) {
  pthread_t threads[THREADS];
  pthread_barrier_init(&start, NULL, THREADS);
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, race, (void *)i);
  for (long i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  printf("counted %ld, digest %lx\n", counter, digest);
  return 0;
}
