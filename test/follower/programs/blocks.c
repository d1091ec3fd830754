/* Uses the heap rightly or wrongly, as the argument says. Each use runs often enough to be translated before it goes wrong. */
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#define SEPARATE __attribute__((noipa))
enum { ROUNDS = 40 };

SEPARATE void put(char *block, long at) { block[at] = 1; }
SEPARATE void put_word(char *block, long at) { *(long *)(block + at) = 1; }
SEPARATE int get(char *block, long at) { return block[at]; }
SEPARATE void add(char *block, long at) { atomic_fetch_add((atomic_long *)(block + at), 1); }
SEPARATE char *make(size_t size) { return memset(malloc(size), 0, size); /* the allocation */ }
SEPARATE int drop(void *block) { return free(block), 0; /* the release */ }
SEPARATE char *same(char *block) { return block; }

static void *produce(void *unused) { return make(24); }

/* A compiler may walk two arrays with one pointer and their distance. */
SEPARATE void copy(char *to, char *from, long size) {
  volatile intptr_t distance = (intptr_t)to - (intptr_t)from;
  for (char *at = from; at < from + size; at++) *(char *)((intptr_t)at + distance) = *at;
}

static long honest(void) {
  long sum = 0;
  for (int round = 1; round <= ROUNDS; round++) {
    char *a = make(round), *b = calloc(round, 3), *aligned, *old;
    copy(b, a, round);
    sum += (a < b) + strlen(strcpy(b, "a")) + get(b, 3 * round - 1);
    put(a, malloc_usable_size(a) - 1);
    a = realloc(old = a, 1);
    if (same(a) == old) put(old, 0);
    if (realloc(a, -1) == NULL) put(a, 0);
    put(a = realloc(a, 5000), 4999);
    sum += posix_memalign((void **)&aligned, 512, 700) + (uintptr_t)aligned % 512;
    put((char *)((uintptr_t)same(aligned + 600) >> 9 << 9), 0);
    put(aligned, (uintptr_t)a / 16 % 700);
    drop(a), drop(b), drop(aligned);
  }
  pthread_t thread;
  void *result;
  pthread_create(&thread, NULL, produce, NULL);
  pthread_join(thread, &result);
  put(result, 23);
  return sum + drop(result);
}

int main(int argc, char **argv) {
#define CASE(name) if (strcmp(argv[1], name) == 0)
  char *block = make(24), *next = make(24), *aligned;
  posix_memalign((void **)&aligned, 64, 24);
  for (int round = 0; round < ROUNDS; round++) put(block, 23), put_word(block, 16), get(block, 0), add(block, 16);
  CASE("honest") printf("%ld\n", honest());
  CASE("one past") put(block, 24);
  CASE("across") put_word(block, 20);
  CASE("before") get(block, -1);
  CASE("neighbour") put(block, (long)same(next) % 128 - (long)same(block) % 128 & 127);
  CASE("far") get(block, 1L << 40);
  CASE("atomic") add(block, 24);
  CASE("aligned") put(aligned, 24);
  CASE("shrunk") put(realloc(block, 7), 7);
  CASE("moved") realloc(block, 9000), get(block, 0);
  CASE("reused") drop(block), make(24), put(block, 3);
  CASE("twice") drop(block), make(24), drop(block);
  CASE("interior") drop(block + 8);
  CASE("output") write(1, block, 40);
  CASE("gather") writev(1, &(struct iovec){block, 40}, 1);
  CASE("input") read(0, block, 40);
  CASE("rounded") put((char *)((uintptr_t)same(make(9000) + 4096) >> 8 << 8), 9000);
  CASE("thread") {
    pthread_t thread;
    pthread_create(&thread, NULL, produce, NULL);
    pthread_join(thread, (void **)&block);
    put(block, 24);
  }
}
