/** Thread-local variables, keys with destructors, thread attributes, and a main thread that exits first. */
#include "corpus.h"

static __thread long initialised = 7, zeroed[100];
static pthread_key_t key;
static atomic_long destroyed;
static pthread_t main_thread;

static void destroy(void *value) { destroyed += (long)value; }

static void *use_locals(void *id) {
  pthread_setspecific(key, (char *)id + 1);
  errno = (long)id;
  for (int i = 0; i < 10; i++, sched_yield()) zeroed[99] += initialised++ + errno;
  return (void *)zeroed[99];
}

static void *describe_self(void *unused) {
  pthread_attr_t attributes;
  size_t stack_bytes;
  char name[16];
  pthread_getattr_np(pthread_self(), &attributes);
  pthread_attr_getstacksize(&attributes, &stack_bytes);
  pthread_setname_np(pthread_self(), "worker");
  pthread_getname_np(pthread_self(), name, sizeof name);
  printf("%s has %zu bytes of stack\n", name, stack_bytes);
  SHOW(gettid() != getpid());
  return unused;
}

static void *outlive_main(void *unused) {
  SHOW(join(main_thread));
  return unused;
}

int main(void) {
  pthread_key_create(&key, destroy);
  SHOW(in_parallel(5, use_locals));
  SHOW(destroyed);
  SHOW(initialised);

  static char stack[64 * PAGE] __attribute__((aligned(16)));
  pthread_attr_t attributes;
  pthread_t thread;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack, sizeof stack);
  pthread_create(&thread, &attributes, describe_self, NULL);
  join(thread);

  main_thread = pthread_self();
  spawn(outlive_main, 0);
  pthread_exit((void *)42);
}
