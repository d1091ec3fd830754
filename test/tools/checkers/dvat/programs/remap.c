/**
 * remap THREADS ROUNDS: in each round one thread moves a window to another page of a shared object. All
 * threads then store through the window, and count the stores that a synonym of that page does not show.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 3, WORDS = PAGE / sizeof(long), SLOT = 16, SWEPT = 6, STRIDE = 32 * PAGE };

static long threads, rounds, lost;
static int object;
static volatile long *window, *whole;
static volatile char *swept;
static pthread_barrier_t barrier;

static void *work(void *argument) {
  long self = (long)argument;
  for (long round = 1; round <= rounds; round++) {
    long page = round % PAGES;
    if (round % threads == self)
      mmap((void *)window, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, object, page * PAGE);
    pthread_barrier_wait(&barrier);
    /* These pages overfill one set of the TLB. */
    for (int i = 0; i < SWEPT; i++) swept[i * STRIDE + self * 64]++;
    window[self * SLOT] = round;
    pthread_barrier_wait(&barrier);
    if (whole[page * WORDS + self * SLOT] != round) __atomic_fetch_add(&lost, 1, __ATOMIC_RELAXED);
  }
  return NULL;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  threads = atol(argv[1]);
  rounds = atol(argv[2]);
  object = memfd_create("object", 0);
  if (ftruncate(object, PAGES * PAGE) != 0) return 1;
  whole = mmap(NULL, PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, object, 0);
  window = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, object, 0);
  swept = mmap(NULL, SWEPT * STRIDE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  pthread_t handles[16];
  pthread_barrier_init(&barrier, NULL, threads);
  for (long i = 1; i < threads; i++) pthread_create(&handles[i], NULL, work, (void *)i);
  work(0);
  for (long i = 1; i < threads; i++) pthread_join(handles[i], NULL);
  printf("%ld stores lost\n", lost);
  return 0;
}
