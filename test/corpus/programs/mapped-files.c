/** Private and shared mappings of a file. */
#include "corpus.h"
#include <fcntl.h>
#include <sys/mman.h>

static int fd;
static char *shared;

static int stored(off_t offset) {
  char byte;
  return pread(fd, &byte, 1, offset) == 1 ? byte : -1;
}

static void *fill(void *id) {
  for (long i = (long)id; i < 2 * PAGE; i += 4) shared[i] = 'a' + (long)id;
  return NULL;
}

int main(void) {
  char path[] = "/tmp/mapped-XXXXXX";
  fd = mkstemp(path);
  int read_only = open(path, O_RDONLY);
  unlink(path);
  SHOW(ftruncate(fd, 2 * PAGE));

  shared = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  in_parallel(4, fill);
  SHOW(msync(shared, 2 * PAGE, MS_SYNC));
  SHOW(stored(PAGE + 2));

  char *private = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, read_only, PAGE);
  SHOW(++private[1]);
  SHOW(madvise(private, PAGE, MADV_DONTNEED));
  SHOW(private[1]++);
  munmap(private, PAGE);
  SHOW(stored(PAGE + 1));

  SHOW(ftruncate(fd, 3 * PAGE + 10));
  SHOW(pwrite(fd, "Q", 1, 3 * PAGE));
  shared[0] = 'X';
  shared = mremap(shared, 2 * PAGE, 4 * PAGE, MREMAP_MAYMOVE);
  SHOW(shared[0] + shared[3 * PAGE] + shared[3 * PAGE + 100]);
  shared[2 * PAGE] = 'Y';

  // Storing to one byte of a page must not undo a `write` to another.
  SHOW(pwrite(fd, "W", 1, 1));
  shared[2] = 'Z';
  munmap(shared, 4 * PAGE);
  for (int offset = 0; offset < 4; offset++) SHOW(stored(offset));
  SHOW(stored(2 * PAGE));
  SHOW(lseek(fd, 0, SEEK_END));

  shared = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0);
  SHOW(mprotect(shared, PAGE, PROT_READ | PROT_WRITE));
  shared[0] = 'M';
  munmap(shared, PAGE);
  SHOW(stored(0));

  shared = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 8 * PAGE);
  SHOW(ftruncate(fd, 9 * PAGE));
  shared[5] = 'G';
  SHOW(((char *)mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 8 * PAGE))[5]);
  munmap(shared, PAGE);

  SHOW(mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED, read_only, 0));
  SHOW(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 1));
  SHOW(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, read_only, 0), PAGE, PROT_WRITE));
}
