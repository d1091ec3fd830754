/** Anonymous memory: `mmap`, `mremap`, `madvise`, `mprotect` and `brk`, and how each fails. */
#include "corpus.h"
#include <sys/mman.h>

enum { PRIVATE = MAP_PRIVATE | MAP_ANONYMOUS, SHARED = MAP_SHARED | MAP_ANONYMOUS };

static char *map(void *at, size_t pages, int flags) {
  return mmap(at, pages * PAGE, PROT_READ | PROT_WRITE, flags, -1, 0);
}

static void *grow_by_realloc(void *id) {
  char *block = NULL;
  long sum = 0;
  for (size_t size = 1 << 17; size <= 1 << 23; size *= 2) (block = realloc(block, size))[size - 1] = (long)id;
  for (size_t size = 1 << 17; size <= 1 << 23; size *= 2) sum += block[size - 1];
  free(block);
  return (void *)sum;
}

int main(void) {
  char *area = map(NULL, 8, PRIVATE);
  for (int page = 0; page < 8; page++) area[page * PAGE] = 10 + page;
  SHOW(madvise(area + PAGE, PAGE, MADV_DONTNEED));
  SHOW(map(area + 2 * PAGE, 1, PRIVATE | MAP_FIXED) - area);
  SHOW(mremap(area + 3 * PAGE, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, area + 4 * PAGE) == area + 4 * PAGE);
  for (int page = 0; page < 8; page++)
    if (page != 3) SHOW(area[page * PAGE]);

  SHOW(mprotect(area + 3 * PAGE, PAGE, PROT_READ));
  SHOW(mprotect(area + 1, PAGE, PROT_READ));
  SHOW(munmap(area + 1, PAGE));
  SHOW(map(NULL, 0, PRIVATE));
  SHOW(map(NULL, 1, MAP_PRIVATE));
  SHOW(map(NULL, 1ul << 48, PRIVATE));
  SHOW(mremap(area, PAGE, 2 * PAGE, 0));
  SHOW(write(1, area + 3 * PAGE, 1));

  char *moved = mremap(area, PAGE, 100 * PAGE, MREMAP_MAYMOVE);
  SHOW(moved != area && moved[0] == 10 && moved[99 * PAGE] == 0);
  SHOW(mremap(moved, 100 * PAGE, PAGE, 0) == moved);
  SHOW(msync(moved + PAGE, PAGE, MS_SYNC));
  SHOW(mremap(moved, PAGE, 2 * PAGE, 0) == moved);

  char *shared = map(NULL, 1, SHARED);
  shared[0] = 5;
  madvise(shared, PAGE, MADV_DONTNEED);
  SHOW(shared[0]);

  char *vast = map(NULL, 1 << 20, PRIVATE | MAP_NORESERVE);
  SHOW(++vast[0] + ++vast[(1ul << 32) - 1]);
  SHOW(munmap(vast, 1ul << 32));

  char *heap = sbrk(3 * PAGE);
  heap[2 * PAGE] = 9;
  SHOW((char *)sbrk(-3 * PAGE) - heap);
  SHOW(((char *)sbrk(3 * PAGE))[2 * PAGE]);
  SHOW(in_parallel(4, grow_by_realloc));
}
