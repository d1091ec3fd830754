/**
 * Small cases, each in a flawed and a sound form. `bugs NAME` runs a flawed form, which has one bug,
 * in the function of that name. It also builds for the host, where Valgrind gives the reference verdict.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CASE(name) __attribute__((noipa)) static void name(int flawed)

static volatile long sink;

/** Keeps the compiler from seeing the bug, or from optimising it away. */
__attribute__((noipa)) static void *hidden(void *pointer) { return pointer; }
__attribute__((noipa)) static void note(void) { sink++; }

CASE(write_past_end) {
  volatile char *block = hidden(malloc(10));
  block[9 + flawed] = 1;
}

CASE(read_before_start) {
  volatile int *block = hidden(calloc(4, sizeof(int)));
  sink = block[-flawed];
}

CASE(overflow_in_strcpy) {
  strcpy(hidden(malloc(13 - flawed)), hidden("twelve bytes"));
  note();
}

CASE(overflow_of_large_block) {
  volatile char *block = hidden(malloc(1 << 20));
  block[(1 << 20) - 1 + flawed] = 1;
}

CASE(overflow_after_shrinking) {
  volatile char *block = hidden(realloc(hidden(calloc(1, 64)), 20));
  sink = block[19 + flawed];
}

CASE(overflow_in_read) {
  int zeros = open("/dev/zero", O_RDONLY);
  sink = read(zeros, hidden(malloc(12)), 12 + flawed);
}

CASE(use_after_free) {
  volatile long *block = hidden(calloc(8, sizeof(long)));
  if (flawed) free(hidden((void *)block));
  sink = block[5];
}

CASE(use_after_realloc) {
  volatile char *old = hidden(calloc(1, 40));
  hidden(malloc(40));
  volatile char *moved = realloc(hidden((void *)old), 4000);
  sink = (flawed ? old : moved)[30];
}

static void *release(void *block) {
  free(block);
  return NULL;
}

CASE(use_after_free_by_thread) {
  volatile long *block = hidden(calloc(8, sizeof(long)));
  pthread_t thread;
  pthread_create(&thread, NULL, release, flawed ? (void *)block : NULL);
  pthread_join(thread, NULL);
  block[4] = 1;
}

__attribute__((noipa)) static void leak_local(int **out) {
  int local[200] = {0};
  *out = hidden(local);
}

CASE(use_after_return) {
  int own = 0, *pointer = &own;
  if (flawed) leak_local(&pointer);
  sink = *(volatile int *)pointer;
}

CASE(double_free) {
  void *block = malloc(32);
  free(hidden(block));
  free(hidden(flawed ? block : NULL));
  note();
}

CASE(free_of_interior) {
  free((char *)hidden(calloc(1, 64)) + 16 * flawed);
  note();
}

CASE(branch_on_heap) {
  int *block = hidden(malloc(4 * sizeof(int)));
  block[2 - flawed] = 7;
  if (((int *)hidden(block))[2] == 7) note();
}

CASE(branch_on_stack) {
  int locals[4];
  ((int *)hidden(locals))[2 - flawed] = 7;
  if (((int *)hidden(locals))[2] > 3) note();
}

CASE(branch_on_grown_block) {
  char *block = hidden(realloc(hidden(calloc(1, 24)), 5000));
  if (block[23 + flawed]) note();
}

CASE(branch_on_float) {
  double *values = hidden(malloc(2 * sizeof(double)));
  values[flawed] = 1.5;
  if (*(double *)hidden(values) * 2 > 1) note();
}

CASE(branch_on_bit_field) {
  struct Flags {
    unsigned set : 3, unset : 5;
  } *flags = hidden(malloc(sizeof *flags));
  flags->set = 5;
  flags = hidden(flags);
  if (flawed ? flags->unset == 5 : flags->set == 5) note();
}

/* Padding is copied, from a misaligned address too, and only the fields are used. */
CASE(branch_on_padding) {
  struct Padded {
    char tag;
    long value;
  } *from = hidden(malloc(8 * sizeof *from));
  for (int i = 0; i < 8; i++) from[i].tag = from[i].value = i;
  char *copy = (char *)hidden(malloc(200)) + 3;
  memcpy(copy, hidden(from), (size_t)hidden((void *)(8 * sizeof *from)));
  if (((char *)hidden(copy))[3 * sizeof *from + flawed]) note();
}

CASE(uninitialised_index) {
  static volatile char table[256];
  unsigned char *index = hidden(malloc(2));
  index[flawed] = 3;
  sink = table[*(unsigned char *)hidden(index)];
}

CASE(uninitialised_output) {
  char *text = hidden(malloc(8));
  memset(text, 'x', 8 - flawed);
  sink = write(open("/dev/null", O_WRONLY), hidden(text), 8);
}

CASE(unterminated_string) {
  char *text = hidden(malloc(32));
  memcpy(text, hidden("eleven long"), 12 - flawed);
  sink = strlen(hidden(text));
}

/* Every length and alignment, in blocks that end with the string or have an undefined tail. */
CASE(strings) {
  for (int length = 0; length < 19; length++) {
    for (int start = 0; start < 8; start += 3) {
      for (int spare = 0; spare < 10; spare += 9) {
        char *block = malloc(start + length + 1 + spare), *text = block + start, copy[64];
        memset(text, 'a', length);
        text[length] = 0;
        text = hidden(text);
        sink = strlen(text) + strnlen(text, 40) + strspn(text, hidden("ab")) + strcspn(text, hidden("xy"));
        sink = !strchr(text, 'z') + !strrchr(text, 'a') + !memchr(text, 0, length + 1) + *strchrnul(text, 'z');
        sink = !strstr(text, hidden("aab")) + !strpbrk(text, hidden("xy")) + !memrchr(text, 'z', length);
        sink = strcmp(strcpy(copy, text), text) + strncmp(text, copy, 40) + strcasecmp(text, copy);
        sink = memcmp(copy, text, length) + snprintf(copy, sizeof copy, "%s %.30s", text, text) + atoi(text);
        free(hidden(strdup(text)));
        free(block);
      }
    }
  }
  if (flawed) sink = strlen(memset(hidden(malloc(16)), 'a', 16));
}

CASE(usable_size) {
  volatile char *block = hidden(aligned_alloc(64, 64 + 64 * !flawed));
  block[flawed ? 64 : malloc_usable_size((void *)block) - 1] = 1;
}

/* The room that the program was told of is kept by realloc, and released by free. */
CASE(usable_size_after_realloc) {
  char *block = malloc(10);
  size_t last = malloc_usable_size(block) - 1;
  memset(hidden(block), 1, last + 1);
  hidden(malloc(10));
  char *moved = hidden(realloc(hidden(block), 4000));
  if (((char *)hidden(flawed ? block : moved))[last]) note();
}

/* glibc hands a released block out again at the next request of its size. */
CASE(use_after_reuse) {
  long *volatile *holder = hidden(malloc(sizeof *holder));
  *holder = malloc(48);
  free(hidden(*holder));
  long *fresh = memset(hidden(malloc(48)), 0, 48);
  sink = ((volatile long *)hidden(flawed ? *holder : fresh))[1];
}

CASE(double_free_after_reuse) {
  void *old = hidden(malloc(56));
  free(hidden(old));
  void *fresh = hidden(malloc(56));
  free(hidden(flawed ? old : fresh));
  note();
}

CASE(read_into_reused_block) {
  void *old = hidden(malloc(72));
  free(hidden(old));
  void *fresh = hidden(malloc(72));
  sink = read(open("/dev/zero", O_RDONLY), flawed ? old : fresh, 4);
}

CASE(use_after_realloc_in_place) {
  volatile char *old = hidden(calloc(1, 100));
  volatile char *resized = hidden(realloc(hidden((void *)old), 90));
  sink = (flawed ? old : resized)[30];
}

/* Of several blocks in a row, the last two are neighbours, 32 bytes apart under glibc. */
CASE(overflow_into_next_block) {
  volatile char *blocks[16];
  for (int i = 0; i < 16; i++) blocks[i] = hidden(malloc(24));
  blocks[14][flawed ? 32 : 23] = 1;
}

/* Honest ways to get from one block's pointer to another's. */
CASE(pointer_arithmetic) {
  long *one = hidden(calloc(8, 8)), *other = hidden(calloc(8, 8));
  ptrdiff_t bytes = (ptrdiff_t)hidden((void *)((char *)other - (char *)one));
  volatile int narrow = bytes;
  sink = *(long *)hidden((char *)one + bytes) + *(long *)hidden((char *)one + narrow);
  sink = *(long *)hidden(one + (ptrdiff_t)hidden((void *)(other - one)));
  sink = *(long *)((uintptr_t)hidden((void *)((uintptr_t)one ^ (uintptr_t)other)) ^ (uintptr_t)one);
  for (size_t size = 56; size < 9000; size *= 4) {
    long *resized = realloc(hidden(one), size);
    if (hidden(resized) != hidden(one)) one = resized;
    sink = *(volatile long *)hidden(one);
  }
  void *aligned;
  if (posix_memalign(&aligned, 16, 200) != 0) return;
  if (flawed) free(hidden(aligned));
  hidden(calloc(1, 200)), hidden(malloc(200));
  sink = *(volatile char *)((uintptr_t)hidden((void *)((uintptr_t)aligned | 3)) & ~(uintptr_t)7);
}

#define ROW(name) {#name, name}

static const struct {
  const char *name;
  void (*run)(int);
} CASES[] = {
    ROW(write_past_end),       ROW(read_before_start),        ROW(overflow_in_strcpy),
    ROW(overflow_of_large_block), ROW(overflow_after_shrinking), ROW(overflow_in_read),
    ROW(use_after_free),       ROW(use_after_realloc),        ROW(use_after_free_by_thread),
    ROW(use_after_return),     ROW(double_free),              ROW(free_of_interior),
    ROW(branch_on_heap),       ROW(branch_on_stack),          ROW(branch_on_grown_block),
    ROW(branch_on_float),      ROW(branch_on_bit_field),      ROW(branch_on_padding),
    ROW(uninitialised_index),  ROW(uninitialised_output),     ROW(unterminated_string),
    ROW(strings),              ROW(usable_size),              ROW(usable_size_after_realloc),
    ROW(use_after_reuse),      ROW(double_free_after_reuse),  ROW(read_into_reused_block),
    ROW(use_after_realloc_in_place), ROW(overflow_into_next_block), ROW(pointer_arithmetic),
};

/** `bugs sound` runs every sound form. */
int main(int argc, char **argv) {
  int sound = strcmp(argv[argc - 1], "sound") == 0;
  for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++)
    if (sound || strcmp(argv[1], CASES[i].name) == 0) CASES[i].run(!sound);
  return 0;
}
