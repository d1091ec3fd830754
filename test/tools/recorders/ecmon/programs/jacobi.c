/**
 * Jacobi iteration over strips of a grid, as in Figure 4 of the ECMon paper: jacobi THREADS ROUNDS SKEW.
 * It knows nothing of ECMon. In each round one thread has SKEW more steps of private work, after its strip
 * if SKEW is positive and before it otherwise. The output is a hash of every bit of the grid.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 16, MAX_THREADS = 16 };

static _Alignas(256) double grids[2][SIDE + 2][SIDE + 4];
static _Alignas(256) pthread_barrier_t barrier;
static _Alignas(256) long threads, rounds, skew;
static _Alignas(256) long serial_threads;

static void dawdle(long steps) {
  for (long step = 0; step < steps; step++) __asm__ volatile("");
}

static void *relax(void *argument) {
  long me = (long)argument, serial = 0;
  for (long round = 0; round < rounds; round++) {
    double(*from)[SIDE + 4] = grids[round & 1], (*to)[SIDE + 4] = grids[~round & 1];
    if (round % threads == me) dawdle(-skew);
    for (long row = 1 + me * SIDE / threads; row <= (me + 1) * SIDE / threads; row++)
      for (int column = 1; column <= SIDE; column++)
        to[row][column] =
            (from[row - 1][column] + from[row + 1][column] + from[row][column - 1] + from[row][column + 1]) / 4;
    if (round % threads == me) dawdle(skew);
    serial += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
  }
  __atomic_fetch_add(&serial_threads, serial, __ATOMIC_SEQ_CST);
  return NULL;
}

int main(int, char **argv) {
  threads = atol(argv[1]), rounds = atol(argv[2]), skew = atol(argv[3]);
  for (int row = 0; row < SIDE + 2; row++)
    for (int column = 0; column < SIDE + 2; column++)
      grids[0][row][column] = grids[1][row][column] = (row * 37 + column * column * 11) % 101;

  pthread_t handles[MAX_THREADS];
  pthread_barrier_init(&barrier, NULL, threads);
  for (long i = 1; i < threads; i++) pthread_create(&handles[i], NULL, relax, (void *)i);
  relax(0);
  for (long i = 1; i < threads; i++) pthread_join(handles[i], NULL);
  pthread_barrier_destroy(&barrier);

  unsigned long hash = 0, words[sizeof grids / 8];
  memcpy(words, grids, sizeof grids);
  for (unsigned i = 0; i < sizeof grids / 8; i++) hash = (hash ^ words[i]) * 0x100000001b3 + (hash >> 29);
  printf("%016lx, %ld serial threads\n", hash, serial_threads);
  return 0;
}
