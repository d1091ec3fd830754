/* Five atomicity violations, each in a function of its own. With an argument, a lock covers each whole. */
#include <pthread.h>
#include <stddef.h>

#define OWN __attribute__((noipa))
enum { ROUNDS = 30 };
static pthread_mutex_t whole = PTHREAD_MUTEX_INITIALIZER, account = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t start;
static volatile long counter, limit, scratch, state, balance, sink[2][64];
static volatile char neighbours[2];
static int corrected;

OWN static void dawdle(void) { for (volatile int i = 0; i < 20; i++) continue; }

OWN static void increment(long self) { long old = counter; dawdle(); counter = old + 1; }
OWN static void set_limit(long value) { limit = value; }
OWN static void check_then_use(long self) {
  if (self) return set_limit(self), dawdle();
  if (limit >= 0) dawdle(), sink[0][0] = limit;
}
OWN static void use_scratch(long self) {
  scratch = self;
  dawdle();
  if (!self) sink[0][0] = scratch;
}
OWN static void update_in_steps(long self) {
  if (self) return (void)(sink[1][0] = state), dawdle();
  state = -1;
  dawdle();
  state = 1;
}
OWN static long get_balance(void) {
  pthread_mutex_lock(&account);
  long value = balance;
  pthread_mutex_unlock(&account);
  return value;
}
OWN static void set_balance(long value) {
  pthread_mutex_lock(&account);
  balance = value;
  pthread_mutex_unlock(&account);
}
OWN static void deposit(long self) { long old = get_balance(); dawdle(); set_balance(old + 10); }
/* The two bytes share a word, and nothing else. */
OWN static void count_alone(long self) { char old = neighbours[self]; dawdle(); neighbours[self] = old + 1; }

static void *work(void *argument) {
  void (*const steps[])(long) = {increment, check_then_use, use_scratch, update_in_steps, deposit, count_alone};
  for (size_t step = 0; step < sizeof steps / sizeof *steps; step++) {
    pthread_barrier_wait(&start);
    for (int round = 0; round < ROUNDS * (argument ? 3 : 4); round++) {
      if (corrected) pthread_mutex_lock(&whole);
      steps[step]((long)argument);
      if (corrected) pthread_mutex_unlock(&whole);
      __atomic_thread_fence(__ATOMIC_SEQ_CST);
    }
  }
  return NULL;
}

int main(int argc, char **argv) {
  pthread_t thread;
  corrected = argc > 1;
  pthread_barrier_init(&start, NULL, 2);
  pthread_create(&thread, NULL, work, (void *)1);
  work(NULL);
  pthread_join(thread, NULL);
}
