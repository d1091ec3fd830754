/** Alternate stacks: their rules, and surviving a stack overflow on one. */
#include "corpus.h"
#include <setjmp.h>

static char spare[16 * PAGE];
static sigjmp_buf recovery;

static int stack_flags(void) {
  stack_t current;
  sigaltstack(NULL, &current);
  return current.ss_flags;
}

static void inspect(int signal, siginfo_t *info, void *context) {
  char local;
  SHOW((size_t)(&local - spare) < sizeof spare);
  SHOW(stack_flags());
  if (signal == SIGUSR1) SHOW(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
  if (signal == SIGSEGV) siglongjmp(recovery, 1);
}

static int descend(volatile char *above) {
  volatile char frame[2000];
  frame[0] = *above;
  return frame[0] ? descend(frame) + frame[0] : 0;
}

static void *overflow(void *unused) {
  SHOW(stack_flags());
  SHOW(sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, NULL));
  if (!sigsetjmp(recovery, 1)) descend("x");
  SHOW(stack_flags());
  return unused;
}

int main(void) {
  SHOW(sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = 100}, NULL));
  SHOW(sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare, .ss_flags = 64}, NULL));
  handle(SIGSEGV, inspect, SA_ONSTACK);
  handle(SIGUSR1, inspect, SA_ONSTACK);
  handle(SIGUSR2, inspect, 0);
  overflow(NULL);
  raise(SIGUSR1);
  raise(SIGUSR2);
  join(spawn(overflow, 0));

  // With nowhere to run, the handler cannot save the program.
  SHOW(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
  fflush(stdout);
  return descend("x");
}
