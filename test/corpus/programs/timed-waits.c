/** Waits that time out, none of them early, and the clocks that they go by. */
#include "corpus.h"
#include <semaphore.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static sem_t release;

static void *linger(void *unused) {
  sem_wait(&release);
  usleep(2000);
  return unused;
}

#define TIMED(call)                                                                                            \
  do {                                                                                                         \
    long began = now_us(CLOCK_MONOTONIC);                                                                      \
    struct timespec deadline = after_ms(clock, 3);                                                             \
    SHOW_ERROR(call);                                                                                          \
    SHOW(now_us(CLOCK_MONOTONIC) - began >= 3000);                                                             \
  } while (0)

int main(void) {
  sem_t empty;
  sem_init(&empty, 0, 0);
  sem_init(&release, 0, 0);
  pthread_t thread = spawn(linger, 0);
  pthread_mutex_lock(&lock);
  for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
    TIMED(pthread_cond_clockwait(&condition, &lock, clock, &deadline));
    TIMED(pthread_mutex_clocklock(&lock, clock, &deadline));
    TIMED(pthread_clockjoin_np(thread, NULL, clock, &deadline));
    TIMED(sem_clockwait(&empty, clock, &deadline) ? errno : 0);
    TIMED(clock_nanosleep(clock, TIMER_ABSTIME, &deadline, NULL));
  }
  SHOW(sem_timedwait(&empty, &(struct timespec){1, 0}));
  SHOW(nanosleep(&(struct timespec){0, 1000000000}, NULL));
  SHOW(clock_gettime(99, &(struct timespec){0}));

  sem_post(&release);
  struct timespec distant = after_ms(CLOCK_REALTIME, 100000);
  SHOW_ERROR(pthread_timedjoin_np(thread, NULL, &distant));

  long used = now_us(CLOCK_PROCESS_CPUTIME_ID);
  usleep(100000);
  SHOW(now_us(CLOCK_PROCESS_CPUTIME_ID) - used < 50000);
  SHOW(now_us(CLOCK_THREAD_CPUTIME_ID) > 0);
  SHOW(time(NULL) > 1600000000);
}
