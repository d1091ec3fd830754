/** Handlers: their siginfo, their masks and flags, pending signals, and `sigsuspend`. */
#include "corpus.h"

static int calls;

static void describe(int signal, siginfo_t *info, void *context) {
  printf("SIG%s: code %d, own %d, blocks itself %d, was blocked %d\n", sigabbrev_np(signal),
         info->si_code, info->si_pid == getpid() && info->si_uid == getuid(), is_blocked(signal),
         sigismember(&((ucontext_t *)context)->uc_sigmask, signal));
}

static void recurse(int signal, siginfo_t *info, void *context) {
  int call = ++calls;
  printf("enter %d\n", call);
  if (call % 3 != 0) raise(signal);
  printf("leave %d\n", call);
}

static void block_on_return(int signal, siginfo_t *info, void *context) {
  sigaddset(&((ucontext_t *)context)->uc_sigmask, SIGTERM);
}

static int is_pending(int signal) {
  sigset_t set;
  sigpending(&set);
  return sigismember(&set, signal);
}

static void *inherit(void *unused) { return (void *)(long)(10 * is_blocked(SIGUSR1) + is_pending(SIGUSR1)); }

int main(void) {
  struct sigaction action = {.sa_sigaction = describe, .sa_flags = SA_SIGINFO};
  sigaction(SIGUSR1, &action, NULL);
  raise(SIGUSR1);
  kill(getpid(), SIGUSR1);

  change_mask(SIG_BLOCK, SIGUSR1);
  raise(SIGUSR1);
  raise(SIGUSR1);
  SHOW(is_pending(SIGUSR1));
  SHOW(join(spawn(inherit, 0)));
  sigset_t during = only(SIGINT);
  SHOW(sigsuspend(&during));
  SHOW(is_pending(SIGUSR1));
  SHOW(is_blocked(SIGUSR1));
  SHOW(is_blocked(SIGINT));

  raise(SIGUSR1);
  signal(SIGUSR1, SIG_IGN);
  SHOW(is_pending(SIGUSR1));

  handle(SIGUSR2, recurse, 0);
  raise(SIGUSR2);
  handle(SIGUSR2, recurse, SA_NODEFER);
  raise(SIGUSR2);
  handle(SIGUSR2, block_on_return, 0);
  raise(SIGUSR2);
  SHOW(is_blocked(SIGTERM));

  SHOW(sigaction(SIGKILL, &action, NULL));
  SHOW(kill(getpid(), 65));
  SHOW(kill(getpid(), 0));
  SHOW(raise(SIGCHLD));

  handle(SIGUSR2, describe, SA_RESETHAND);
  raise(SIGUSR2);
  sigaction(SIGUSR2, NULL, &action);
  SHOW(action.sa_handler == SIG_DFL);
  fflush(stdout);
  raise(SIGUSR2);
}
