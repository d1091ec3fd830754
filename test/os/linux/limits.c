/** Resource limits take effect. */
#include "../../corpus/programs/corpus.h"
#include <alloca.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { MIB = 1 << 20, RW = PROT_READ | PROT_WRITE };
static volatile int caught;

static void note(int signal, siginfo_t *info, void *context) { caught = signal; }

static rlim_t limit(int resource, rlim_t soft) {
  struct rlimit old;
  getrlimit(resource, &old);
  setrlimit(resource, &(struct rlimit){soft, old.rlim_max});
  return old.rlim_cur;
}

static long map(long size, int protection, int flags) {
  void *area = mmap(NULL, size, protection, flags | MAP_ANONYMOUS, -1, 0);
  return area == MAP_FAILED ? -1 : munmap(area, size);
}

__attribute__((noinline)) static int use_stack(long size) {
  volatile char *area = alloca(size);
  for (long at = size - 1; at > 0; at -= MIB / 2) area[at] = 1;
  return area[size - 1];
}

int main(void) {
  rlim_t old = limit(RLIMIT_AS, 64 * MIB);
  SHOW(map(MIB, PROT_NONE, MAP_PRIVATE));
  SHOW(map(64 * MIB, PROT_NONE, MAP_PRIVATE));
  SHOW(sbrk(64 * MIB));
  SHOW(mremap(mmap(NULL, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), PAGE, 64 * MIB, MREMAP_MAYMOVE));
  limit(RLIMIT_AS, old);

  old = limit(RLIMIT_DATA, 16 * MIB);
  SHOW(map(32 * MIB, RW, MAP_PRIVATE));
  SHOW(map(32 * MIB, RW, MAP_SHARED));
  SHOW(mprotect(mmap(NULL, 32 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 32 * MIB, RW));
  limit(RLIMIT_DATA, old);

  int fd = memfd_create("limited", 0);
  handle(SIGXFSZ, note, 0);
  old = limit(RLIMIT_FSIZE, 4);
  SHOW(pwrite(fd, "abcdef", 6, 1));
  SHOW(caught);
  SHOW(pwrite(fd, "a", 1, 4));
  SHOW(caught);
  SHOW(ftruncate(fd, 5));
  SHOW(fallocate(fd, 0, 0, 5));
  limit(RLIMIT_FSIZE, old);

  static char pages[4 * PAGE];
  limit(RLIMIT_MEMLOCK, 2 * PAGE);
  SHOW(mlock(pages, sizeof pages));
  limit(RLIMIT_MEMLOCK, 0);
  SHOW(mlock(pages, 1));

  limit(RLIMIT_STACK, 32 * MIB);
  SHOW(use_stack(20 * MIB));

  handle(SIGXCPU, note, 0);
  limit(RLIMIT_CPU, 0);
  while (caught != SIGXCPU) continue;
  SHOW(limit(RLIMIT_CPU, 100));
}
