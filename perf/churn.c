/** Makes and discards threads, signals, timers, mappings, files and code, for as many rounds as its argument says. */
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 6, PAGE = 4096, RET = 0x00008067 };

static void check(int succeeded, const char *what) {
  if (succeeded) return;
  perror(what);
  exit(1);
}

static void ignore(int signal) {}

static void use_memory(void) {
  char *area = mmap(NULL, 16 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  check(area != MAP_FAILED, "mmap");
  for (int page = 0; page < 16; page++) *(uint32_t *)(area + page * PAGE) = RET;
  check(mprotect(area, PAGE, PROT_READ | PROT_EXEC) == 0, "mprotect");
  __builtin___clear_cache(area, area + 4);
  for (int call = 0; call < 100; call++) ((void (*)(void))area)();
  munmap(area, 16 * PAGE);
}

static void use_files(void) {
  FILE *file = tmpfile();
  check(file && ftruncate(fileno(file), PAGE) == 0, "tmpfile");
  char *shared = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
  int ends[2];
  check(pipe(ends) == 0 && write(ends[1], "text", 4) == 4 && read(ends[0], shared, 4) == 4, "pipe");
  munmap(shared, PAGE);
  fclose(file);
  close(ends[0]);
  close(ends[1]);
}

static void use_signals(void) {
  timer_t timer;
  check(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0, "timer_create");
  timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000}}, NULL);
  raise(SIGUSR1);
  usleep(2);
  timer_delete(timer);
}

static void *work(void *unused) {
  use_memory();
  use_files();
  use_signals();
  return unused;
}

int main(int argc, char **argv) {
  signal(SIGUSR1, ignore);
  signal(SIGALRM, ignore);
  for (int round = atoi(argv[1]); round > 0; round--) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) check(pthread_create(&threads[i], NULL, work, NULL) == 0, "thread");
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
  }
}
