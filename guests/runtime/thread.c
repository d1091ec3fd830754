/**
 * Creating, joining and detaching threads. A thread's mapping holds a guard page, its stack and its record.
 * Mappings are reused and never unmapped, since a detached thread could not unmap the stack it stands on.
 */
#include <pthread.h>

#include "futex.h"
#include "thread.h"

enum { STACK_BYTES = 1 << 20, NO_ACCESS = 0 };

enum {
  CLONE_VM = 0x100,
  CLONE_FS = 0x200,
  CLONE_FILES = 0x400,
  CLONE_SIGHAND = 0x800,
  CLONE_THREAD = 0x10000,
  CLONE_SYSVSEM = 0x40000,
  CLONE_SETTLS = 0x80000,
  CLONE_PARENT_SETTID = 0x100000,
  CLONE_CHILD_CLEARTID = 0x200000,
};

long __clone(long flags, void *stack, _Atomic unsigned *parent_id, void *tls, _Atomic unsigned *child_id,
             void (*run)(void));

/* Threads that nobody will join. Each can be reused once its id is clear. */
static Thread *spares;
static pthread_mutex_t spares_lock = PTHREAD_MUTEX_INITIALIZER;

static Thread *take_spare(void) {
  pthread_mutex_lock(&spares_lock);
  Thread **link = &spares;
  while (*link && atomic_load(&(*link)->id) != 0) link = &(*link)->next_spare;
  Thread *thread = *link;
  if (thread) *link = thread->next_spare;
  pthread_mutex_unlock(&spares_lock);
  return thread;
}

static Thread *map_thread(void) {
  char *guard = map_pages(PAGE_BYTES + STACK_BYTES + __thread_bytes());
  if (!guard) return NULL;
  SYSCALL(SYS_mprotect, guard, PAGE_BYTES, NO_ACCESS);
  return (Thread *)(guard + PAGE_BYTES + STACK_BYTES);
}

static void run_thread(void) {
  Thread *self = pthread_self();
  self->result = self->run(self->argument);
  SYSCALL(SYS_exit, 0);
}

int pthread_create(pthread_t *created, const pthread_attr_t *, void *(*run)(void *), void *argument) {
  Thread *thread = take_spare();
  if (!thread) thread = map_thread();
  if (!thread) return EAGAIN;
  __thread_reset(thread);
  thread->run = run;
  thread->argument = argument;
  *created = thread;

  long flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM |
               CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID;
  if (__clone(flags, thread, &thread->id, thread->locals, &thread->id, run_thread) >= 0) return 0;
  pthread_detach(thread);
  return EAGAIN;
}

int pthread_join(pthread_t thread, void **result) {
  /* The kernel's wake-up at thread exit is not a private one. */
  for (unsigned id; (id = atomic_load(&thread->id)) != 0;) SYSCALL(SYS_futex, &thread->id, FUTEX_WAIT, id);
  if (result) *result = thread->result;
  return pthread_detach(thread);
}

int pthread_detach(pthread_t thread) {
  /* Only the main thread has no start routine, and its stack is not ours to reuse. */
  if (!thread->run) return 0;
  pthread_mutex_lock(&spares_lock);
  thread->next_spare = spares;
  spares = thread;
  pthread_mutex_unlock(&spares_lock);
  return 0;
}

pthread_t pthread_self(void) {
  return (Thread *)((char *)__builtin_thread_pointer() - offsetof(Thread, locals));
}

int pthread_equal(pthread_t left, pthread_t right) { return left == right; }
