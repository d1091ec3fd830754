/** `alarm`, `setitimer` and POSIX timers. */
#include "corpus.h"
#include <semaphore.h>
#include <sys/time.h>

static volatile sig_atomic_t fired;
static sem_t notified;

static void note(int signal, siginfo_t *info, void *context) { fired = signal; }

static void notify(union sigval value) { sem_post(value.sival_ptr); }

static void arm(timer_t timer, long first_ns, long period_ns) {
  timer_settime(timer, 0, &(struct itimerspec){{0, period_ns}, {0, first_ns}}, NULL);
}

int main(void) {
  SHOW(alarm(1000));
  SHOW(alarm(0) > 900);

  const int signals[] = {[ITIMER_REAL] = SIGALRM, [ITIMER_VIRTUAL] = SIGVTALRM, [ITIMER_PROF] = SIGPROF};
  for (int which = 0; which < 3; which++) {
    handle(signals[which], note, 0);
    fired = 0;
    setitimer(which, &(struct itimerval){.it_value = {0, 20}}, NULL);
    while (!fired) continue;
    SHOW(fired);
  }

  // A timer on processor time stands still while the process sleeps.
  fired = 0;
  setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 100000}}, NULL);
  SHOW(usleep(150000));
  SHOW(fired);
  setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);

  timer_t timer;
  siginfo_t info;
  sigset_t set = only(SIGRTMIN);
  struct itimerspec setting;
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = 77};
  change_mask(SIG_BLOCK, SIGRTMIN);
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
  arm(timer, 1000000, 1000000);
  usleep(20000);
  for (int i = 0; i < 3; i++) {
    sigwaitinfo(&set, &info);
    printf("code %d, value %d\n", info.si_code, info.si_value.sival_int);
    if (i == 0) SHOW(info.si_overrun >= 10);
  }
  timer_gettime(timer, &setting);
  SHOW(setting.it_interval.tv_nsec);
  SHOW(timer_delete(timer));

  sem_init(&notified, 0, 0);
  event = (struct sigevent){.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &notified};
  event.sigev_notify_function = notify;
  SHOW(timer_create(CLOCK_REALTIME, &event, &timer));
  timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){.it_value = after_ms(CLOCK_REALTIME, 2)}, NULL);
  SHOW(sem_wait(&notified));
  timer_gettime(timer, &setting);
  SHOW(setting.it_value.tv_nsec);
}
