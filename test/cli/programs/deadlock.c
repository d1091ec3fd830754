/** Two threads take two locks in opposite orders. */
#include <pthread.h>

static pthread_mutex_t first, second;
static pthread_barrier_t both;

static void *backwards(void *unused) {
  pthread_mutex_lock(&second);
  pthread_barrier_wait(&both);
  pthread_mutex_lock(&first);
  return unused;
}

int main(void) {
  pthread_t thread;
  pthread_barrier_init(&both, NULL, 2);
  pthread_mutex_lock(&first);
  pthread_create(&thread, NULL, backwards, NULL);
  pthread_barrier_wait(&both);
  pthread_mutex_lock(&second);
}
