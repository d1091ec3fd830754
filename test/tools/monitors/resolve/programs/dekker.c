/*
 * The entry of Dekker's algorithm, tried for a number of rounds. Prints in how many both threads got in.
 * With "fenced" it is correct. With "neighbours" and "padded" each thread reads a word that nobody writes,
 * which is in the line of the other's flag, or in one of its own.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

enum { ROUNDS = 40 };
#define LINE __attribute__((aligned(64)))

static struct { volatile long busy, neighbour; } LINE flags[2][ROUNDS * 8];
static struct { volatile long word; } LINE apart[2];
static struct { char rounds[ROUNDS]; } LINE entered[2];
static struct { atomic_int count; } LINE arrived;
static int fenced, neighbours, padded;

__attribute__((noipa)) static int try_to_enter(volatile long *own, volatile long *other) {
  *own = 1;
  if (fenced) atomic_thread_fence(memory_order_seq_cst);
  return *other == 0;
}

static void *contend(void *argument) {
  long self = (long)argument;
  for (int round = 0; round < ROUNDS; round++) {
    __auto_type other = &flags[!self][8 * round];
    volatile long *watched = padded ? &apart[self].word : neighbours ? &other->neighbour : &other->busy;
    /* With that line in its cache, the load hits while the store waits for the bus. */
    (void)*watched;
    /* The second to arrive would be first away. It waits longer each round, so in some round they meet. */
    if (atomic_fetch_add(&arrived.count, 1) & 1)
      for (int i = 0; i < 4 * round; i++) __asm__ volatile("");
    while (atomic_load(&arrived.count) < 2 * (round + 1)) continue;
    entered[self].rounds[round] = try_to_enter(&flags[self][8 * round].busy, watched);
  }
  return NULL;
}

int main(int argc, char **argv) {
  const char *variant = argv[argc - 1];
  fenced = !strcmp(variant, "fenced");
  neighbours = !strcmp(variant, "neighbours");
  padded = !strcmp(variant, "padded");
  pthread_t thread;
  pthread_create(&thread, NULL, contend, (void *)1);
  contend(0);
  pthread_join(thread, NULL);
  int both = 0;
  for (int round = 0; round < ROUNDS; round++) both += entered[0].rounds[round] && entered[1].rounds[round];
  printf("%d\n", both);
}
