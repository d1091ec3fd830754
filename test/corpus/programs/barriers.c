/** Threads smooth a ring of cells in phases. The argument is the number of threads. */
#include "corpus.h"

enum { CELLS = 64, PHASES = 12 };

static int threads;
static unsigned ring[2][CELLS] = {{1000000}};
static pthread_barrier_t barrier;

static void *smooth(void *id) {
  long serial = 0;
  for (int phase = 0; phase < PHASES; phase++) {
    unsigned *from = ring[phase % 2], *to = ring[1 - phase % 2];
    for (long i = (long)id; i < CELLS; i += threads)
      to[i] = (from[(i + CELLS - 1) % CELLS] + from[i] + from[(i + 1) % CELLS]) / 3;
    serial += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
  }
  return (void *)serial;
}

int main(int argc, char **argv) {
  threads = argc > 1 ? atoi(argv[1]) : 5;
  pthread_barrier_init(&barrier, NULL, threads);
  pthread_t others[threads];
  for (int id = 1; id < threads; id++) others[id] = spawn(smooth, id);
  long serial = (long)smooth(0);
  for (int id = 1; id < threads; id++) serial += join(others[id]);
  SHOW(serial);
  for (int i = 0; i <= PHASES; i++) SHOW(ring[0][i]);
}
