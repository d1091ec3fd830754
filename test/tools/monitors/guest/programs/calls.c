/* Allocates blocks of telling sizes after each way of leaving a function. */
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <ucontext.h>

#define OWN __attribute__((noipa))
void *volatile kept;
static sigjmp_buf back;
static ucontext_t home, away;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_spinlock_t spin;
static sem_t semaphore;
static char other_stack[1 << 16], signal_stack[1 << 16];

OWN void *tail(size_t size) { return malloc(size); }
OWN void take(size_t size) { kept = malloc(size); }
OWN void dive(int depth) {
  if (depth == 0) siglongjmp(back, 1);
  dive(depth - 1);
  kept = 0;
}
OWN void returning_handler(int signal) { take(1003); kept = 0; }
OWN void leaping_handler(int signal) { siglongjmp(back, 1); }
OWN void routine(void) { take(1006); kept = 0; }
OWN void coroutine(void) {
  swapcontext(&away, &home);
  take(1008);
  kept = 0;
}
OWN void *worker(void *argument) {
  for (int i = 0; i < 3; i++) free(tail(40));
  pthread_spin_lock(&spin);
  sem_post(&semaphore);
  return argument;
}

int main(void) {
  kept = tail(1001);
  if (!sigsetjmp(back, 1)) dive(5);
  take(1002);
  signal(SIGUSR1, returning_handler);
  raise(SIGUSR1);
  take(1004);

  sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL);
  sigaction(SIGSEGV, &(struct sigaction){.sa_handler = leaping_handler, .sa_flags = SA_ONSTACK}, NULL);
  if (!sigsetjmp(back, 1)) pthread_mutex_trylock((pthread_mutex_t *)8);
  take(1005);
  if (!sigsetjmp(back, 1)) *(volatile char *)8 = 0;
  take(1010);
  pthread_once(&once, routine);

  getcontext(&away);
  away.uc_stack = (stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack};
  away.uc_link = &home;
  makecontext(&away, coroutine, 0);
  swapcontext(&home, &away);
  take(1007);
  swapcontext(&home, &away);
  take(1009);

  void *aligned;
  kept = calloc(10, 201);
  kept = realloc(kept, 2020);
  if (realloc(kept, (size_t)1 << 60)) return 1;
  free(kept);
  if (posix_memalign(&aligned, 256, 2030)) return 1;
  kept = aligned_alloc(64, 2048);
  free(aligned);

  pthread_t thread;
  pthread_spin_init(&spin, 0);
  sem_init(&semaphore, 0, 0);
  pthread_spin_lock(&spin);
  pthread_create(&thread, NULL, worker, NULL);
  for (volatile int i = 0; i < 20000; i++) continue;
  pthread_spin_unlock(&spin);
  sem_wait(&semaphore);
  pthread_join(thread, NULL);
  pthread_rwlock_rdlock(&rwlock);
  pthread_mutex_lock(&mutex);
  return pthread_mutex_trylock(&mutex) == 0;
}
