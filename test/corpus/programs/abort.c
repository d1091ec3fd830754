/** A failed assertion on one thread ends the others too, though a handler catches its signal and returns. */
#include "corpus.h"
#include <assert.h>

static void last_words(int signal, siginfo_t *info, void *context) {
  puts("aborting");
  fflush(stdout);
}

static void *spin_or_fail(void *id) {
  while (id == 0) continue;
  assert(id == 0);
  return NULL;
}

int main(void) {
  handle(SIGABRT, last_words, 0);
  return in_parallel(2, spin_or_fail);
}
