/** Which blocked calls a handler cuts short, with and without SA_RESTART. */
#include "corpus.h"
#include <poll.h>
#include <semaphore.h>
#include <sys/time.h>

static int ends[2], ticks;
static sem_t semaphore;

/** A call that is restarted gets what it waits for in the end; one that is not has long since failed. */
static void tick(int signal, siginfo_t *info, void *context) {
  if (++ticks != 10) return;
  if (write(ends[1], "x", 1) != 1) abort();
  sem_post(&semaphore);
}

static void tick_every(long us) { setitimer(ITIMER_REAL, &(struct itimerval){{0, us}, {0, us}}, NULL); }

#define INTERRUPT(call)                                                                                        \
  do {                                                                                                         \
    if (pipe(ends) != 0 || sem_init(&semaphore, 0, 0) != 0) abort();                                           \
    ticks = 0;                                                                                                 \
    tick_every(10000);                                                                                         \
    long result = call;                                                                                        \
    tick_every(0);                                                                                             \
    report(#call, result);                                                                                     \
  } while (0)

int main(void) {
  for (int restarts = 0; restarts < 2; restarts++) {
    char byte;
    struct timespec left = {0}, deadline = after_ms(CLOCK_REALTIME, 100000);
    handle(SIGALRM, tick, restarts ? SA_RESTART : 0);
    INTERRUPT(read(ends[0], &byte, 1));
    INTERRUPT(sem_wait(&semaphore));
    INTERRUPT(sem_timedwait(&semaphore, &deadline));
    INTERRUPT(poll(&(struct pollfd){ends[0], POLLIN}, 1, -1));
    INTERRUPT(pause());
    INTERRUPT(nanosleep(&(struct timespec){100, 0}, &left));
    SHOW(left.tv_sec > 50 && left.tv_sec < 100);
  }
}
