/** Threads share a counter under a mutex, race on another, and allocate from their own arenas. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 6, ROUNDS = 300 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static long guarded;
static volatile long racy;

static void *work(void *unused) {
  for (int round = 0; round < ROUNDS; round++) {
    void *volatile block = malloc(1 + racy++ % 500);
    pthread_mutex_lock(&lock);
    guarded++;
    pthread_mutex_unlock(&lock);
    free(block);
  }
  return unused;
}

int main(void) {
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, NULL);
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  printf("%ld increments, %.1f each\n", guarded, (double)guarded / THREADS);
  return 3;
}
