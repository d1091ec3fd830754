/** Behaviour that qemu does not pass on from Linux. The test holds the expected output, from the manual pages. */
#include "../../corpus/programs/corpus.h"
#include <sys/resource.h>
#include <sys/syscall.h>

static int ticks;

static void check_mask(int signal, siginfo_t *info, void *context) { SHOW(is_blocked(SIGHUP)); }

static void count(int signal, siginfo_t *info, void *context) { ticks++; }

static pthread_mutex_t mutex;
static atomic_int held;

/** Exits behind the C library's back, so that only the kernel can release the lock. */
static void *die_holding(void *unused) {
  pthread_mutex_lock(&mutex);
  held = 1;
  usleep(1000);
  return (void *)syscall(SYS_exit, 0);
}

int main(void) {
  struct sigaction action = {.sa_sigaction = check_mask, .sa_flags = SA_SIGINFO, .sa_mask = only(SIGHUP)};
  sigaction(SIGUSR1, &action, NULL);
  raise(SIGUSR1);
  SHOW(is_blocked(SIGHUP));

  for (int protocol = PTHREAD_PRIO_NONE; protocol <= PTHREAD_PRIO_INHERIT; protocol++) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, protocol);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&mutex, &attributes);
    held = 0;
    spawn(die_holding, 0);
    while (!held) sched_yield();
    SHOW_ERROR(pthread_mutex_lock(&mutex));
    pthread_mutex_unlock(&mutex);
  }

  timer_t timer;
  signal(SIGALRM, SIG_IGN);
  timer_create(CLOCK_MONOTONIC, NULL, &timer);
  timer_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, NULL);
  usleep(5000);
  handle(SIGALRM, count, 0);
  while (ticks < 3) pause();
  timer_delete(timer);
  SHOW(ticks);

  int queued = 0;
  setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){10, 10});
  change_mask(SIG_BLOCK, SIGRTMIN);
  while ((queued % 2 ? raise(SIGRTMIN) : sigqueue(getpid(), SIGRTMIN, (union sigval){0})) == 0) queued++;
  SHOW_ERROR(errno);
  SHOW(queued);
  SHOW(setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){10, 11}));
}
