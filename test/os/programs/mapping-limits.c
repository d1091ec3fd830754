/** Mappings where drem's limits or its copies of files could show. The argument names the case. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <sys/mman.h>

enum { READ_WRITE = PROT_READ | PROT_WRITE, SPARSE_BYTES = 16 * PAGE };

static void map_a_file_opened_twice(void) {
  int first = open("twice", O_RDWR | O_CREAT, 0600), second = open("twice", O_RDWR);
  ftruncate(first, PAGE);
  volatile char *one = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, first, 0);
  volatile char *other = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, second, 0);
  one[0] = 7;
  SHOW(other[0]);
}

/** The test leaves /tmp less room than this needs. */
static char *fill_a_sparse_file(void) {
  int fd = open("/tmp/sparse", O_RDWR | O_CREAT, 0600);
  ftruncate(fd, SPARSE_BYTES);
  return memset(mmap(NULL, SPARSE_BYTES, READ_WRITE, MAP_SHARED, fd, 0), 1, SPARSE_BYTES);
}

static void unmap_a_full_file(void) {
  char *area = fill_a_sparse_file();
  SHOW(msync(area, SPARSE_BYTES, MS_SYNC));
  SHOW(munmap(area, SPARSE_BYTES));
}

static void move_the_break_with_no_mappings_left(void) {
  enum { PAGES = 1 << 15 };
  char *area = mmap(NULL, PAGES * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (long page = 1; page < PAGES && munmap(area + page * PAGE, PAGE) == 0;) page += 2;
  SHOW(sbrk(1 << 20));
}

int main(int argc, char **argv) {
  setbuf(stdout, NULL);
  if (strcmp(argv[1], "twice") == 0) map_a_file_opened_twice();
  if (strcmp(argv[1], "unmap") == 0) unmap_a_full_file();
  if (strcmp(argv[1], "break") == 0) move_the_break_with_no_mappings_left();
  if (strcmp(argv[1], "exit") == 0) fill_a_sparse_file();
  if (strcmp(argv[1], "abort") == 0 && fill_a_sparse_file()) abort();
}
