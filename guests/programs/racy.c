/**
 * A harmless program whose branches and output depend on who wins its races: racy [THREADS].
 * Threads increment a counter without a lock, and now and then take turns at a lock, as in Figure 2.1 of the
 * thesis. Two replicas agree only if they resolve every one of those races the same way.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_THREADS = 4, MAX_THREADS = 16, TURNS_EACH = 4, INCREMENTS_PER_TURN = 1200 };

static pthread_barrier_t starting_line;
static volatile long counter;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int turn_order[MAX_THREADS * TURNS_EACH];
static int turns_taken;

/* Volatile, so that counting stays a branch instead of becoming arithmetic. */
static volatile int surprises[MAX_THREADS];

static void increment_unlocked(int thread) {
  long expected = counter;
  for (int i = 0; i < INCREMENTS_PER_TURN; i++) {
    long seen = counter;
    if (seen != expected) surprises[thread]++;
    counter = expected = seen + 1;
  }
}

static void take_turn(int thread) {
  pthread_mutex_lock(&lock);
  turn_order[turns_taken++] = thread;
  pthread_mutex_unlock(&lock);
}

static void *race(void *argument) {
  int thread = (long)argument;
  pthread_barrier_wait(&starting_line);
  for (int turn = 0; turn < TURNS_EACH; turn++) {
    increment_unlocked(thread);
    take_turn(thread);
  }
  return NULL;
}

static void report(int threads) {
  printf("%d threads counted to %ld of %d\n", threads, counter, threads * TURNS_EACH * INCREMENTS_PER_TURN);
  printf("times each saw the counter move:");
  for (int thread = 0; thread < threads; thread++) printf(" %d", surprises[thread]);
  printf("\norder at the lock:");
  for (int turn = 0; turn < turns_taken; turn++) printf(" %d", turn_order[turn]);
  printf("\n");
}

int main(int argc, char **argv) {
  char *rest = "";
  long threads = argc > 1 ? strtol(argv[1], &rest, 10) : DEFAULT_THREADS;
  if (argc > 2 || *rest || threads < 1 || threads > MAX_THREADS) {
    fprintf(stderr, "usage: racy [THREADS], with 1 to %d threads\n", MAX_THREADS);
    return 2;
  }

  pthread_t handles[MAX_THREADS];
  pthread_barrier_init(&starting_line, NULL, threads);
  for (long thread = 1; thread < threads; thread++) {
    if (pthread_create(&handles[thread], NULL, race, (void *)thread) != 0) {
      fprintf(stderr, "racy: cannot start thread %ld\n", thread);
      return 1;
    }
  }
  race(0);
  for (long thread = 1; thread < threads; thread++) pthread_join(handles[thread], NULL);
  report(threads);
  return 0;
}
