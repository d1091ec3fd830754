/** Uses the heap from four threads at once, and prints how many promises it broke. */
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS = 4, SLOTS = 32, OPERATIONS = 3000 };

typedef struct {
  unsigned char *bytes;
  size_t size;
} Block;

static _Atomic int overwritten, misaligned, not_zeroed;

static int is_filled(const unsigned char *bytes, size_t size, unsigned char value) {
  return size == 0 || (bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0);
}

static void replace(Block *block, unsigned char mark, uint64_t random) {
  size_t size = 1 + (random >> 40) % (random % 61 ? 2000 : 300000), alignment = 16;
  int method = (random >> 20) % 4;
  if (method == 0) {
    block->bytes = realloc(block->bytes, size);
    overwritten += !is_filled(block->bytes, size < block->size ? size : block->size, mark);
  } else {
    free(block->bytes);
    if (method == 1) block->bytes = malloc(size);
    if (method == 2) not_zeroed += !is_filled(block->bytes = calloc(size, 1), size, 0);
    if (method == 3) block->bytes = aligned_alloc(alignment <<= (random >> 10) % 11, size);
  }
  misaligned += (uintptr_t)block->bytes % alignment != 0;
  memset(block->bytes, mark, block->size = size);
}

static void *churn(void *thread) {
  Block blocks[SLOTS] = {0};
  uint64_t random = (long)thread;
  for (int i = 0; i < OPERATIONS; i++) {
    random = random * 0x9e3779b97f4a7c15 + 1;
    int slot = (random >> 32) % SLOTS, mark = 1 + (long)thread * SLOTS + slot;
    overwritten += !is_filled(blocks[slot].bytes, blocks[slot].size, mark);
    replace(&blocks[slot], mark, random);
  }
  return NULL;
}

static void print_reuse(void) {
  void *first = malloc(40), *second = malloc(40);
  uintptr_t first_address = (uintptr_t)first, second_address = (uintptr_t)second;
  free(first);
  free(second);
  int newest_first = (uintptr_t)malloc(40) == second_address;
  printf("reused newest first: %d %d\n", newest_first, (uintptr_t)malloc(40) == first_address);
}

static void print_refusal(const void *block) {
  printf("refused: %d %d\n", block == NULL, errno == ENOMEM);
  errno = 0;
}

int main(void) {
  print_reuse();
  volatile size_t huge = SIZE_MAX;
  print_refusal(malloc(huge));
  print_refusal(malloc(huge / 4));
  print_refusal(calloc(huge / 2 + 2, 2));
  print_refusal(aligned_alloc(64, huge - 63));

  pthread_t threads[THREADS];
  for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, churn, (void *)i);
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  printf("overwritten %d, misaligned %d, not zeroed %d\n", overwritten, misaligned, not_zeroed);
}
