/** Shared mappings of one file are one memory, however they overlap, come and go. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE };

static char *map(int file, int first, int pages, int protection) {
  return mmap(NULL, pages * PAGE, protection, MAP_SHARED, file, first * PAGE);
}

static void ring(int file) {
  char *ring = mmap(NULL, 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int i = 0; i < 2; i++) mmap(ring + i * PAGE, PAGE, READ_WRITE, MAP_SHARED | MAP_FIXED, file, 0);
  *(volatile long *)(ring + PAGE - 3) = 0x676e697070617277 >> 8;
  printf("ring: %.4s\n", ring);
  munmap(ring, 2 * PAGE);
}

static void overlaps(int file) {
  char *low = map(file, 1, 2, READ_WRITE), *high = map(file, 3, 2, READ_WRITE);
  strcpy(low + PAGE, "low");
  strcpy(high, "high");
  char *bridge = map(file, 2, 2, READ_WRITE);
  printf("bridged: %s %s\n", bridge, bridge + PAGE);
  strcpy(bridge, "under");
  strcpy(bridge + PAGE, "over");
  printf("through the bridge: %s %s\n", low + PAGE, high);

  munmap(bridge, 2 * PAGE);
  madvise(low, 2 * PAGE, MADV_DONTNEED);
  strcpy(low, "untouched");
  char *late = map(file, 1, 1, PROT_READ);
  low[0] = 'U';
  printf("afterwards: %s %s %s\n", low + PAGE, high, late);

  msync(low, 2 * PAGE, MS_SYNC);
  if (pwrite(file, "written", 8, PAGE) != 8) return;
  char *fresh = map(file, 1, 1, READ_WRITE), *private = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, file, PAGE);
  private[0] = 'P';
  fresh[1] = 'R';
  printf("after a write: %s %s %s\n", fresh, low, private);

  char *grown = mremap(fresh, PAGE, 3 * PAGE, MREMAP_MAYMOVE);
  strcpy(grown + 2 * PAGE, "grown");
  printf("after mremap: %s\n", high);
  munmap(grown, 3 * PAGE);
  munmap(high, 2 * PAGE);
  char text[8] = "";
  if (pread(file, text, 7, 3 * PAGE) == 7) printf("in the file: %s\n", text);
}

/** As a compiler that never has a page both writable and executable. */
static void code(int file) {
  unsigned *written = (unsigned *)map(file, 5, 1, READ_WRITE);
  int (*run)(void) = (int (*)(void))map(file, 5, 1, PROT_READ | PROT_EXEC);
  written[0] = 0x513 | 7 << 20; /* li a0, 7 */
  written[1] = 0x8067;          /* ret */
  __builtin___clear_cache((char *)run, (char *)run + 8);
  printf("code: %d\n", run());
}

int main(void) {
  int file = memfd_create("object", 0);
  if (ftruncate(file, 6 * PAGE) != 0) return 1;
  ring(file);
  overlaps(file);
  code(file);
  return 0;
}
