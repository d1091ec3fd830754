/** Honest programs that depend on their addresses, and a leak deep inside the C library. The argument picks one. */
#include <alloca.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char pool[8192];

__attribute__((noipa)) static void hash_address(void) {
  uintptr_t hash = (uintptr_t)pool;
  while (hash != 0) hash = hash & 1 ? hash / 3 : hash >> 1, getppid();
}

__attribute__((noipa)) static void round_address(void) {
  char *aligned = (char *)(((uintptr_t)pool + 4095) & -4096);
  if (write(STDOUT_FILENO, aligned, 1) != 1) exit(1);
}

__attribute__((noipa)) static int compare(const void *left, const void *right) {
  dprintf(STDOUT_FILENO, "%p\n", left); // the leak
  return *(const int *)left - *(const int *)right;
}

__attribute__((noipa)) static int sort_on_stack(int count) {
  int *numbers = memset(alloca(count * sizeof *numbers), 0, count * sizeof *numbers);
  qsort(numbers, count, sizeof *numbers, compare);
  return numbers[0];
}

__attribute__((noipa)) static int large_frame(int count) {
  volatile char room[20000];
  room[count] = sort_on_stack(count);
  return room[count];
}

int main(int, char **argv) {
  if (strcmp(argv[1], "hash") == 0) hash_address();
  if (strcmp(argv[1], "round") == 0) round_address();
  if (strcmp(argv[1], "print") == 0) return large_frame(4) + 1;
  return 0;
}
