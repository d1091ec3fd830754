/** The files of /dev, /proc and /sys that programs and the C library rely on. */
#include "outcome.h"
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static int mentions(const char *path, const char *word) {
  char line[512];
  FILE *file = fopen(path, "r");
  while (file && fgets(line, sizeof line, file)) {
    if (strncmp(line, word, strlen(word)) == 0) return 1;
  }
  return 0;
}

static void devices(void) {
  long words[2] = {1, 1};
  int null = open("/dev/null", O_RDWR), zero = open("/dev/zero", O_RDONLY);
  SHOW(write(null, "gone", 4));
  SHOW(read(null, words, sizeof words));
  SHOW(read(zero, words, sizeof words) + words[0] + words[1]);
  SHOW(*(char *)mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, zero, 0));
  SHOW(write(open("/dev/full", O_WRONLY), "x", 1));
  SHOW(read(open("/dev/urandom", O_RDONLY), words, sizeof words) == 16 && words[0] != words[1]);

  int ends[2];
  char path[32];
  SHOW(pipe(ends));
  snprintf(path, sizeof path, "/dev/fd/%d", ends[1]);
  SHOW(write(open(path, O_WRONLY), "by name", 7));
  SHOW(read(ends[0], path, sizeof path));
}

/** For the main thread, glibc finds the stack by parsing the addresses in /proc/self/maps. */
static void main_stack(void) {
  pthread_attr_t attributes;
  void *base;
  size_t size;
  SHOW(pthread_getattr_np(pthread_self(), &attributes));
  pthread_attr_getstack(&attributes, &base, &size);
  SHOW((char *)&size > (char *)base && (char *)&size < (char *)base + size);
}

int main(int argc, char **argv) {
  char self[PATH_MAX], named[PATH_MAX];
  devices();
  main_stack();
  SHOW(strcmp(realpath("/proc/self/exe", self), realpath(argv[0], named)));
  SHOW(mentions("/proc/self/cmdline", argv[0]));
  SHOW(mentions("/proc/self/status", "Threads:"));
  SHOW(mentions("/proc/cpuinfo", "processor"));
  SHOW(mentions("/proc/meminfo", "MemTotal:"));
  SHOW(mentions("/proc/stat", "cpu0"));
  SHOW(access("/proc/sys/vm/overcommit_memory", R_OK));
  SHOW(sysconf(_SC_NPROCESSORS_ONLN) >= 1 && sysconf(_SC_NPROCESSORS_CONF) >= sysconf(_SC_NPROCESSORS_ONLN));
}
