/** Cancelling threads that are blocked, that put it off, and that spin. */
#include "corpus.h"

enum { READING, WAITING, SLEEPING, POSTPONING, SPINNING, WAYS };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static atomic_int started, cancelled;
static int ends[2];

static void clean_up(void *way) {
  printf("cleaned up %ld\n", (long)way);
  pthread_mutex_unlock(&lock);
}

static void *await_cancellation(void *argument) {
  const long way = (long)argument;
  char byte;
  pthread_mutex_lock(&lock);
  pthread_cleanup_push(clean_up, argument);
  if (way == POSTPONING) pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  if (way == SPINNING) pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
  started = 1;
  if (way == READING) SHOW(read(ends[0], &byte, 1));
  if (way == SLEEPING) sleep(1000);
  while (way == WAITING) pthread_cond_wait(&never, &lock);
  while (way == SPINNING) continue;
  while (!cancelled) usleep(100);
  puts("still running");
  pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
  pthread_testcancel();
  pthread_cleanup_pop(0);
  return NULL;
}

int main(void) {
  SHOW(pipe(ends));
  for (int way = 0; way < WAYS; way++) {
    started = cancelled = 0;
    pthread_t thread = spawn(await_cancellation, way);
    while (!started) sched_yield();
    if (way != SPINNING) usleep(1000);
    pthread_cancel(thread);
    cancelled = 1;
    SHOW(join(thread) == (long)PTHREAD_CANCELED);
  }
}
