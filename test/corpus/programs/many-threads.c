/** Far more threads than pairs, all alive at once, and then threads that start threads. */
#include "corpus.h"

enum { THREADS = 120 };

static pthread_barrier_t everyone;

static void *meet(void *id) {
  pthread_barrier_wait(&everyone);
  return id;
}

static void *branch(void *levels) {
  if (!levels) return (void *)1;
  pthread_t left = spawn(branch, (long)levels - 1), right = spawn(branch, (long)levels - 1);
  return (void *)(1 + join(left) + join(right));
}

int main(void) {
  pthread_barrier_init(&everyone, NULL, THREADS);
  SHOW(in_parallel(THREADS, meet));
  SHOW(branch((void *)3));
}
