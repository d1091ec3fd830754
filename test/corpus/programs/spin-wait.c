/** Threads that wait without a system call, so that only preemption lets the one they wait for run. */
#include "corpus.h"

enum { THREADS = 3 };

static atomic_int turn;
static pthread_spinlock_t lock;
static long order, counter;

static void *take_turns(void *id) {
  // Registers that are live across the spinning show whether a switch preserves them.
  double root = 1 + (long)id;
  for (int round = 0; round < 2; round++) {
    while (turn % THREADS != THREADS - 1 - (long)id) continue;
    order = 10 * order + (long)id;
    root = (root + 2 / root) / 2;
    turn++;
  }
  for (int round = 0; round < 200; round++) {
    pthread_spin_lock(&lock);
    counter++;
    pthread_spin_unlock(&lock);
  }
  return (void *)(long)(root * 1e15);
}

int main(void) {
  pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE);
  SHOW(in_parallel(THREADS, take_turns));
  SHOW(order);
  SHOW(counter);
}
