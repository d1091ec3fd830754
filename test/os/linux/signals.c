/** Who gets a signal, what its delivery changes, and signals as input. */
#include "../../corpus/programs/corpus.h"
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/time.h>

static volatile int receiver, stack_flags;

static void note(int signal, siginfo_t *info, void *context) {
  stack_t stack;
  sigaltstack(NULL, &stack);
  stack_flags = stack.ss_flags;
  receiver = gettid();
}

static void *spin(void *unused) {
  usleep(20000);
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 50}}, NULL);
  while (!receiver) continue;
  return (void *)(long)(receiver == gettid());
}

static void *send_later(void *unused) { return (void *)(long)(usleep(2000) + kill(getpid(), SIGHUP)); }

int main(void) {
  handle(SIGPROF, note, 0);
  SHOW(join(spawn(spin, 0)));

  static char spare[1 << 16];
  struct sigaction action;
  stack_t stack = {.ss_sp = spare, .ss_size = sizeof spare, .ss_flags = 1 << 31};
  SHOW(sigaltstack(&stack, NULL));
  handle(SIGUSR1, note, SA_RESETHAND | SA_ONSTACK);
  raise(SIGUSR1);
  sigaction(SIGUSR1, NULL, &action);
  sigaltstack(NULL, &stack);
  SHOW(action.sa_handler == SIG_DFL && action.sa_flags & SA_ONSTACK);
  SHOW(stack_flags == SS_DISABLE && stack.ss_sp == spare);

  sigset_t set = only(SIGHUP), none;
  struct signalfd_siginfo info[2];
  change_mask(SIG_BLOCK, SIGHUP);
  struct pollfd input = {signalfd(-1, &set, SFD_NONBLOCK), POLLIN};
  SHOW(read(input.fd, info, sizeof info));
  pthread_t sender = spawn(send_later, 0);
  SHOW(poll(&input, 1, -1));
  join(sender);

  receiver = 0;
  sigemptyset(&none);
  handle(SIGHUP, note, 0);
  SHOW(ppoll(&input, 1, NULL, &none));
  SHOW(receiver);
  SHOW(read(input.fd, info, 1));
  SHOW(read(input.fd, info, sizeof info));
  SHOW(info->ssi_signo + (info->ssi_pid != getpid()));

  change_mask(SIG_BLOCK, SIGCONT);
  change_mask(SIG_BLOCK, SIGTSTP);
  handle(SIGTSTP, note, 0);
  raise(SIGTSTP);
  raise(SIGCONT);
  sigpending(&set);
  SHOW(sigismember(&set, SIGTSTP));
}
