/* Threads race on one page of a file, which they reach through two mappings and through the kernel. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { THREADS = 3, ROUNDS = 40, WORDS = 12, PAGE = 4096 };

static volatile long *views[2];
static int file;

static void *race(void *argument) {
  long id = (long)argument, sum = 0;
  for (int round = 0; round < ROUNDS; round++) {
    volatile long *view = views[(id + round / 3) % 2];
    view[(id + round) % WORDS] += round + id;
    __atomic_fetch_add(&view[0], 1, __ATOMIC_SEQ_CST);
    sum = sum * 31 + view[round % WORDS];
    if (round % 16 == id) sum += pread(file, (void *)&view[5], 8, PAGE);
  }
  return (void *)sum;
}

int main(int argc, char **argv) {
  file = fileno(tmpfile());
  if (pwrite(file, "a second page", 13, PAGE) != 13) return 1;
  for (int i = 0; i < 2; i++) views[i] = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (argc > 1) {
    /* Under TSO, the load takes its value from a store to another address that is still buffered. */
    volatile long *one = views[0], *other = views[1];
    long sum = one[0] + other[0];
    for (int i = 0; i < 64; i++) one[8 * i] = 7, sum += other[8 * i];
    return sum != 7 * 64;
  }
  pthread_t threads[THREADS];
  for (long id = 0; id < THREADS; id++) pthread_create(&threads[id], NULL, race, (void *)id);
  for (int id = 0; id < THREADS; id++) {
    void *sum;
    pthread_join(threads[id], &sum);
    printf("%lx\n", (long)sum);
  }
}
