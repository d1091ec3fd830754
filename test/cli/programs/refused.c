/** Asks for another process, and for ever more threads and memory, and says what it was told. */
#include "../../corpus/programs/corpus.h"

static void *idle(void *unused) {
  pause();
  return unused;
}

int main(void) {
  SHOW(fork());
  SHOW(execl("/bin/true", "true", NULL));

  pthread_t thread;
  int error, threads = 1;
  while ((error = pthread_create(&thread, NULL, idle, NULL)) == 0) threads++;
  SHOW_ERROR(error);
  SHOW(threads);

  int pages = 0;
  for (volatile char *page; (page = malloc(PAGE)); pages++) *page = 1;
  SHOW_ERROR(errno);
  SHOW(pages * PAGE >> 20);
}
