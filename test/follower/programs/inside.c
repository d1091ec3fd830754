/* Hands pointers and derived values to the kernel. The argument names what to do; "ok" means that it worked. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static int answer = 42;
static int *volatile sent = &answer;
static int ends[2];

static int arrives(int fd) {
  char before[3];
  int *got;
  return read(fd, before, 3) == 3 && read(fd, &got, 8) == 8 && *got == 42;
}

/* Plain bytes are waiting when the first that differ arrive. */
static void put(int fd) {
  int *pointer = sent;
  write(fd, "abc", 3);
  writev(fd, (struct iovec[]){{&pointer, 5}, {(char *)&pointer + 5, 3}}, 2);
}

static int through_ends(void) { return put(ends[1]), arrives(ends[0]); }

static int through_tcp(void) {
  struct sockaddr_in at = {AF_INET, htons(4000), {htonl(INADDR_LOOPBACK)}};
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  bind(listener, (void *)&at, sizeof at);
  listen(listener, 1);
  connect(ends[1] = socket(AF_INET, SOCK_STREAM, 0), (void *)&at, sizeof at);
  ends[0] = accept(listener, 0, 0);
  return through_ends();
}

static int file_with_pointer(const char *path) {
  int fd = open(path, O_RDWR | O_CREAT, 0600);
  put(fd);
  lseek(fd, 0, SEEK_SET);
  return fd;
}

static int mapped(int fd, int flags) {
  int *got;
  memcpy(&got, (char *)mmap(0, 4096, PROT_READ, flags, fd, 0) + 3, 8);
  return *got == 42;
}

static int stored_through_mapping(const char *path) {
  int fd = open(path, O_RDWR | O_CREAT, 0600), *pointer = sent;
  ftruncate(fd, 4096);
  char *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  memcpy(page + 3, &pointer, 8);
  msync(page, 4096, MS_SYNC);
  madvise(page, 4096, MADV_DONTNEED);
  memcpy(&pointer, page + 3, 8);
  munmap(page, 4096);
  return *pointer == 42 && (path[0] != '/' || (arrives(fd) && mapped(fd, MAP_SHARED)));
}

static int in_own_stack(void) {
  pthread_attr_t attributes;
  char *low, here;
  size_t size;
  return !pthread_getattr_np(pthread_self(), &attributes) && !pthread_attr_getstack(&attributes, (void **)&low, &size) &&
         low <= &here && &here < low + size;
}

/* Every mapping is listed, and the one that holds a given object can be found by its first and last byte. */
static int listed(void *object, const char *name) {
  char line[512];
  for (FILE *maps = fopen("/proc/self/maps", "r"); fgets(line, sizeof line, maps);) {
    uintptr_t start, end;
    sscanf(line, "%lx-%lx", &start, &end);
    volatile uintptr_t last = end - 1;
    if (start <= (uintptr_t)object && (uintptr_t)object <= last) return strstr(line, name) != NULL;
  }
  return 0;
}

static int hinted(void *hint, void *expected) {
  char *got = mmap(hint, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return *got = 1, expected ? got == expected : got != hint;
}

static int hints(void) {
  char *freed = mmap(0, 1 << 20, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  munmap(freed, 1 << 20);
  return hinted(freed + 8192, freed + 8192) && hinted(freed + 8192, NULL) && hinted(freed + 20000, freed + 16384) &&
         hinted((void *)(1L << 30), (void *)(1L << 30)) && hinted((void *)(200L << 30), (void *)(200L << 30)) &&
         hinted((void *)(1L << 50), NULL);
}

static int *damaged(void) {
  static _Alignas(256) int words[64];
  int *volatile pointer = words;
  *(volatile char *)&pointer = 8;
  return pointer;
}

__attribute__((noipa)) int reckless(void) { return *damaged() == 0; }

static int run(const char *what) {
#define CASE(name, result) if (strcmp(what, name) == 0) return result
  uintptr_t low_bits = (uintptr_t)sent & 0xffff;
  int *pointer = sent;
  CASE("pipe", !pipe(ends) && through_ends());
  CASE("socket pair", !socketpair(AF_UNIX, SOCK_STREAM, 0, ends) && through_ends());
  CASE("connection", through_tcp());
  CASE("file", arrives(file_with_pointer("/tmp/f")));
  CASE("sendfile", !pipe(ends) && sendfile(ends[1], file_with_pointer("/tmp/f"), 0, 11) == 11 && arrives(ends[0]));
  CASE("private mapping", mapped(file_with_pointer("/tmp/f"), MAP_PRIVATE));
  CASE("shared mapping", stored_through_mapping("/tmp/f"));
  CASE("/dev/null", write(open("/dev/null", O_WRONLY), &pointer, 8) == 8);
  CASE("integer", lseek(open("/tmp/f", O_RDWR | O_CREAT, 0600), low_bits, SEEK_SET) == (off_t)low_bits);
  CASE("name", open((char[]){'a' + (low_bits >> 7 & 15), 'a' + (low_bits >> 12), 0}, O_RDWR | O_CREAT, 0600) >= 0);
  CASE("field", !nanosleep(&(struct timespec){0, low_bits}, NULL));
  CASE("stack", in_own_stack());
  CASE("maps", listed(&answer, "/inside") && listed(malloc(1), "[heap]") && listed(stdout, "/lib/libc.so.6") && listed(&pointer, "[stack]"));
  CASE("hints", hints());
  CASE("leak to output", write(2, &pointer, 8) == 8);
  CASE("leak to a host file", file_with_pointer("out") >= 0);
  CASE("leak by sendfile", sendfile(2, file_with_pointer("/tmp/f"), 0, 11) == 11);
  CASE("leak through a mapping", stored_through_mapping("out"));
  CASE("damaged argument", write(2, damaged(), 1) == 1);
  CASE("damaged load", reckless());
  return 0;
}

int main(int argc, char **argv) { puts(argc > 1 && run(argv[1]) ? "ok" : "failed"); }
