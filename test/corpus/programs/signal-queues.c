/** Queued signals with values, `sigwait`, and which thread a signal goes to. */
#include "corpus.h"
#include <semaphore.h>

static __thread long self = -1;
static atomic_long taker;
static atomic_int ready, done;
static sem_t handled;

static void note_taker(int signal, siginfo_t *info, void *context) {
  taker = self;
  sem_post(&handled);
}

static void print_text(int signal, siginfo_t *info, void *context) { puts(info->si_value.sival_ptr); }

static void *spin(void *id) {
  self = (long)id;
  if (self == 2) change_mask(SIG_UNBLOCK, SIGUSR2);
  ready++;
  while (!done) continue;
  return NULL;
}

static void *accept_one(void *unused) {
  sigset_t set = only(SIGTERM);
  int signal;
  sigwait(&set, &signal);
  return (void *)(long)signal;
}

int main(void) {
  sigset_t realtime = only(SIGRTMIN);
  sigaddset(&realtime, SIGRTMIN + 1);
  sigprocmask(SIG_BLOCK, &realtime, NULL);
  for (int i = 0; i < 6; i++) sigqueue(getpid(), SIGRTMIN + (i + 1) % 2, (union sigval){.sival_int = i});
  siginfo_t info;
  while (sigtimedwait(&realtime, &info, &(struct timespec){0, 1000000}) > 0)
    printf("SIGRTMIN+%d: code %d, value %d\n", info.si_signo - SIGRTMIN, info.si_code, info.si_value.sival_int);
  SHOW_ERROR(errno);

  handle(SIGRTMIN + 2, print_text, 0);
  pthread_sigqueue(pthread_self(), SIGRTMIN + 2, (union sigval){.sival_ptr = "a pointer survives the queue"});

  change_mask(SIG_BLOCK, SIGTERM);
  pthread_t acceptor = spawn(accept_one, 0);
  usleep(1000);
  kill(getpid(), SIGTERM);
  SHOW(join(acceptor));

  sem_init(&handled, 0, 0);
  handle(SIGUSR1, note_taker, 0);
  handle(SIGUSR2, note_taker, 0);
  change_mask(SIG_BLOCK, SIGUSR2);
  pthread_t threads[3];
  for (int id = 0; id < 3; id++) threads[id] = spawn(spin, id);
  while (ready < 3) sched_yield();
  for (int id = 0; id < 4; id++) {
    if (id < 3) pthread_kill(threads[id], SIGUSR1);
    else kill(getpid(), SIGUSR2);
    sem_wait(&handled);
    SHOW(taker);
  }
  done = 1;
  for (int id = 0; id < 3; id++) join(threads[id]);
}
