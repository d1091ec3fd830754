/** Coroutines on stacks of the program's own, which move from thread to thread. */
#include "corpus.h"
#include <ucontext.h>

static ucontext_t caller, generator;
static long yielded;

static void generate_powers(int base) {
  for (long power = 1;; power *= base) {
    yielded = power;
    swapcontext(&generator, &caller);
  }
}

static void *next(void *unused) {
  swapcontext(&caller, &generator);
  return (void *)yielded;
}

int main(void) {
  getcontext(&generator);
  generator.uc_stack = (stack_t){.ss_sp = malloc(8 * PAGE), .ss_size = 8 * PAGE};
  makecontext(&generator, (void (*)(void))generate_powers, 1, 3);
  for (int i = 0; i < 3; i++) {
    SHOW(next(NULL));
    SHOW(join(spawn(next, 0)));
  }
}
