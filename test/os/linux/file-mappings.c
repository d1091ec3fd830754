/** Shared mappings agree with every call that reads, writes or resizes their file, and with each other. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

enum { RW = PROT_READ | PROT_WRITE };
static int fd;

static int stored(int file, off_t offset) {
  char byte;
  return pread(file, &byte, 1, offset) == 1 ? byte : -1;
}

static volatile char *view(int pages, int protection, int first) {
  return mmap(NULL, pages * PAGE, protection, MAP_SHARED, fd, first * PAGE);
}

static void read_and_write(void) {
  volatile char *both = view(4, RW, 0), *second = view(1, PROT_READ, 1), *hidden = view(1, PROT_NONE, 6);
  SHOW(write(fd, "abc", 3));
  SHOW(both[1]++);
  SHOW(stored(fd, 1));
  SHOW(pwrite(fd, "xy", 2, PAGE - 1));
  SHOW(both[PAGE - 1] + second[0]);
  both[2] = 'S';
  SHOW(pwrite(fd, "b", 1, 1));
  SHOW(both[1] + both[2] + stored(fd, 2));
  SHOW(pwrite(fd, "h", 1, 6 * PAGE));
  mprotect((void *)hidden, PAGE, PROT_READ);
  SHOW(hidden[0]);

  int copy = memfd_create("copy", 0);
  both[0] = 'C';
  SHOW(sendfile(copy, fd, &(off_t){0}, 1));
  SHOW(stored(copy, 0));
  SHOW(read(fd, (char *)both + 100, 0) + pread(fd, (char *)both + 100, 3, 0));
  SHOW(stored(fd, 100));

  munmap((char *)both + 2 * PAGE, PAGE);
  SHOW(pwrite(fd, "g", 1, 2 * PAGE));
  SHOW(view(1, PROT_READ, 2)[0]);

  both[PAGE + 5] = 'T';
  SHOW(ftruncate(fd, 2) + ftruncate(fd, 4 * PAGE));
  SHOW(both[0]);
  SHOW(both[2] + second[0] + second[5] + stored(fd, PAGE + 5));
  both[PAGE] = both[3 * PAGE] = 'P';
  SHOW(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, PAGE, 10));
  SHOW(madvise((char *)both + 3 * PAGE, PAGE, MADV_REMOVE));
  SHOW(second[0] + both[3 * PAGE] + stored(fd, 3 * PAGE));

  char path[32];
  sprintf(path, "/proc/self/fd/%d", fd);
  close(open(path, O_RDWR | O_TRUNC));
  ftruncate(fd, 64 * PAGE);
  SHOW(both[0]);
}

static void slide_a_window(void) {
  volatile char *windows[24];
  int sum = 0;
  for (int i = 0; i < 24; i++) {
    pwrite(fd, "\1", 1, (i + 9) * PAGE + 1);
    (windows[i] = view(2, RW, i + 8))[PAGE] = i;
  }
  for (int i = 1; i < 24; i++) sum += windows[i][0] + 1000 * windows[i][1];
  SHOW(sum);
}

static void *post(void *semaphore) { return (void *)(long)(usleep(2000) + sem_post(semaphore)); }

static void wake_through_another_mapping(void) {
  sem_t *one = (sem_t *)view(1, RW, 40), *other = (sem_t *)view(1, RW, 40);
  sem_init(one, 1, 0);
  pthread_t poster = spawn(post, (long)other);
  struct timespec deadline = after_ms(CLOCK_REALTIME, 3000);
  SHOW(sem_timedwait(one, &deadline));
  join(poster);
}

static void remap(void) {
  char *shared = mmap(NULL, 2 * PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  shared[PAGE] = 1;
  volatile char *twin = mremap(shared, 0, 2 * PAGE, MREMAP_MAYMOVE);
  twin[0] = 2;
  SHOW(twin[PAGE] + 10 * ((volatile char *)shared)[0]);

  char *private = mmap(NULL, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  SHOW(mremap(private, 0, PAGE, MREMAP_MAYMOVE));
  SHOW(mremap(private, PAGE, PAGE, MREMAP_DONTUNMAP, NULL));
  private[0] = 3;
  char *moved = mremap(private, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL);
  SHOW(moved[0] + 10 * private[0]);

  pwrite(fd, "\4", 1, 51 * PAGE);
  pwrite(fd, "\5", 1, 52 * PAGE);
  char *grown = mmap(NULL, PAGE, RW, MAP_PRIVATE, fd, 50 * PAGE);
  grown[0] = 6;
  grown = mremap(mremap(grown, PAGE, 2 * PAGE, MREMAP_MAYMOVE), 2 * PAGE, 3 * PAGE, MREMAP_MAYMOVE);
  SHOW(grown[0] + 10 * grown[PAGE] + 100 * grown[2 * PAGE] + stored(fd, 50 * PAGE));

  char *placed = mremap((void *)view(1, RW, 51), PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, moved);
  SHOW(placed[0]++ + stored(fd, 52 * PAGE));
  SHOW(stored(fd, 51 * PAGE));
}

static void advise(void) {
  char *private = mmap(NULL, 3 * PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char *shared = mmap(NULL, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  unsigned char resident[2];
  private[0] = shared[0] = 1;
  SHOW(mincore(private, 2 * PAGE, resident) + resident[0] + 10 * resident[1]);
  SHOW(madvise(private, PAGE, MADV_REMOVE));
  SHOW(madvise(shared, PAGE, MADV_FREE));
  SHOW(madvise(shared, PAGE, 6));
  SHOW(madvise(shared, PAGE, MADV_REMOVE));
  SHOW(shared[0]);
  SHOW(mlock(private, 1));
  SHOW(madvise(private, PAGE, MADV_DONTNEED));
  SHOW(msync(private, PAGE, MS_SYNC | MS_ASYNC));
  SHOW(munlock(private, 1));
  munmap(private + PAGE, PAGE);
  SHOW(mlock(private + PAGE, 1));
  SHOW(madvise(private, 3 * PAGE, MADV_DONTNEED));
  SHOW(private[0]);
}

int main(void) {
  fd = memfd_create("mapped", 0);
  read_and_write();
  slide_a_window();
  wake_through_another_mapping();
  remap();
  advise();
}
