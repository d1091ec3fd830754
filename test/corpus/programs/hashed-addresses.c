/* Threads and signal handlers share tables that are keyed, locked and aligned by address. */
#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>

enum { THREADS = 4, OBJECTS = 150, BUCKETS = 61, LOCKS = 7, SLOTS = 1021 };

typedef struct Node {
  struct Node *next;
  long value;
} Node;

static Node *buckets[BUCKETS];
static pthread_mutex_t locks[LOCKS];
static atomic_long by_handlers[SLOTS], raised, misaligned;

static size_t bucket_of(const void *key) { return ((uintptr_t)key * 0x9e3779b97f4a7c15u >> 32) % BUCKETS; }

/* The timer's signals interrupt hashing anywhere, with derived values in the registers that the frame saves. */
static void handle(int signal, siginfo_t *info, void *context) {
  by_handlers[((uintptr_t)context ^ (uintptr_t)info >> 4) % SLOTS] += signal == SIGUSR1;
}

static void *work(void *first) {
  for (long i = 0; i < OBJECTS; i++) {
    size_t alignment = (size_t)16 << i % 12;
    Node *node;
    if (posix_memalign((void **)&node, alignment, sizeof *node)) abort();
    misaligned += (uintptr_t)node % alignment != 0;
    size_t bucket = bucket_of(node);
    pthread_mutex_lock(&locks[bucket % LOCKS]);
    *node = (Node){buckets[bucket], (long)first + i};
    buckets[bucket] = node;
    pthread_mutex_unlock(&locks[bucket % LOCKS]);
    if (i % 10 == 0) raised += !pthread_kill(pthread_self(), SIGUSR1);
  }
  return NULL;
}

int main(void) {
  struct sigaction action = {.sa_sigaction = handle, .sa_flags = SA_SIGINFO | SA_RESTART};
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGALRM, &action, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
  pthread_t threads[THREADS];
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, (void *)(i * OBJECTS));
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);

  long sum = 0, misplaced = 0, handled = 0;
  for (size_t bucket = 0; bucket < BUCKETS; bucket++)
    for (Node *node = buckets[bucket]; node; node = node->next) sum += node->value, misplaced += bucket_of(node) != bucket;
  for (int slot = 0; slot < SLOTS; slot++) handled += by_handlers[slot];
  printf("sum %ld, misplaced %ld, misaligned %ld, handled %ld of %ld\n", sum, misplaced, (long)misaligned, handled, (long)raised);
}
