/* Threads race through two mappings of one file, one of them read-only, and then its pages are dropped. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

enum { BYTES = 8192, THREADS = 3, ROUNDS = 150 };
static volatile long *writable;
static const volatile long *readable;

static void *count(void *unused) {
  for (int i = 0; i < ROUNDS; i++) writable[0] = readable[0] + 1;
  return unused;
}

int main(void) {
  int fd = memfd_create("counter", 0);
  if (fd < 0 || ftruncate(fd, BYTES)) return 1;
  writable = mmap(0, BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  readable = mmap(0, BYTES, PROT_READ, MAP_SHARED, fd, 0);

  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], 0, count, 0);
  if (read(0, (char *)writable + 8, 8) < 0) return 1;
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], 0);

  madvise((void *)readable, BYTES, MADV_DONTNEED);
  madvise((void *)writable, BYTES, MADV_DONTNEED);
  char text[32];
  struct iovec parts[] = {{(char *)readable + 8, 8}, {text, sprintf(text, " counted to %ld\n", readable[0])}};
  return writev(1, parts, 2) < 0;
}
