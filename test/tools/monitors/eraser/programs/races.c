/**
 * Small cases, each in a flawed and a sound form. `races NAME` runs a flawed form, which has a race in the function
 * of that name, and `races sound` runs every sound form. Each function runs on threads 0, 1 and 2.
 */
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CASE(name) __attribute__((noipa)) static void name(long self)

enum { THREADS = 3 };

static int flawed;
static volatile long shared, other;
static volatile char bytes[8];
static char text[64];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_spinlock_t spinlock;
static sem_t semaphore;
static int ends[2];

CASE(missing_lock) {
  int locks = !flawed || self != 1;
  if (locks) pthread_mutex_lock(&lock);
  shared++;
  if (locks) pthread_mutex_unlock(&lock);
}

CASE(wrong_lock) {
  pthread_mutex_t *chosen = flawed && self == 1 ? &second : &lock;
  pthread_mutex_lock(chosen);
  shared++;
  pthread_mutex_unlock(chosen);
}

/* In this run the lock and the stream's own lock happen to order the accesses, and another run need not. */
CASE(masked_by_lock) {
  usleep(20000 * self);
  pthread_mutex_lock(&lock);
  bytes[self] = 1;
  pthread_mutex_unlock(&lock);
  printf("thread %ld\n", self);
  if (self == 2 && flawed) shared++;
  if (self == 0) shared++;
  pthread_mutex_lock(&lock);
  pthread_mutex_unlock(&lock);
  puts("done");
}

CASE(write_under_read_lock) {
  if (self == 0 && !flawed) pthread_rwlock_wrlock(&rwlock);
  else pthread_rwlock_rdlock(&rwlock);
  if (self == 0) shared = 1;
  else bytes[self] = shared;
  pthread_rwlock_unlock(&rwlock);
}

CASE(released_too_soon) {
  pthread_spin_lock(&spinlock);
  if (!flawed) shared++;
  pthread_spin_unlock(&spinlock);
  if (flawed) shared++;
}

CASE(neighbouring_bytes) { bytes[flawed ? self / 2 : self] = 1; }

CASE(missing_barrier) {
  bytes[self] = 1;
  if (!flawed) pthread_barrier_wait(&barrier);
  if (bytes[(self + 1) % THREADS] > 1) abort();
}

/* A block changes hands through a locked slot, and is used with no lock on either side. */
CASE(used_after_handing_over) {
  static volatile long *slot;
  if (self == 0) {
    volatile long *block = malloc(sizeof *block);
    *block = 1;
    pthread_mutex_lock(&lock);
    slot = block;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    if (flawed) *block = 2;
    return;
  }
  usleep(20000 * (self - 1));
  pthread_mutex_lock(&lock);
  while (!slot) pthread_cond_wait(&changed, &lock);
  pthread_mutex_unlock(&lock);
  bytes[self] = *slot;
}

CASE(posted_too_soon) {
  if (self == 1) sem_wait(&semaphore), other = shared;
  if (self != 0) return;
  if (!flawed) shared = 1;
  sem_post(&semaphore);
  if (flawed) shared = 1;
}

CASE(plain_flag) {
  static atomic_bool narrow;
  static atomic_int wide;
  if (self == 0) {
    shared = 1;
    if (flawed) bytes[0] = 9;
    atomic_store_explicit(&narrow, 1, memory_order_release);
    atomic_store(&wide, 1);
    return;
  }
  while (!(flawed ? bytes[0] : self == 1 ? atomic_load(&narrow) : atomic_load(&wide))) sched_yield();
  bytes[self] = shared;
}

CASE(sent_too_soon) {
  char token = 0;
  if (self == 1 && read(ends[0], &token, 1) == 1) other = shared;
  if (self != 0) return;
  if (!flawed) shared = 1;
  if (write(ends[1], &token, 1) == 1 && flawed) shared = 1;
}

static void initialise(void) { shared = 7; }

CASE(initialised_twice) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (flawed) shared = 7;
  else pthread_once(&once, initialise);
  bytes[self] = shared;
}

CASE(overlapping_copies) {
  memcpy(text + 16 * self, "more than sixteen bytes", 16 + flawed);
  __asm__ volatile("");
}

/* Blocks, stacks and thread-local storage pass from detached threads to others, with nothing that orders them. */
static _Thread_local volatile long own;

static void *churn(void *counter) {
  volatile long *block = malloc(64), local = 0;
  *block = own++ + local++;
  block[malloc_usable_size((void *)block) / sizeof *block - 1] = 0;
  free((void *)block);
  if (counter) ++*(volatile long *)counter;
  return NULL;
}

CASE(reused_memory) {
  for (int i = 0; i < 4; i++) {
    pthread_t thread;
    pthread_create(&thread, NULL, churn, flawed && self == 0 && i == 0 ? (void *)&shared : NULL);
    pthread_detach(thread);
    usleep(3000);
    churn(NULL);
  }
  if (flawed && self == 0) shared = 0;
}

/* The thread starts while its creator holds the lock, so it can only come second. */
static void *pass_gate(void *) {
  pthread_mutex_lock(&second);
  pthread_mutex_unlock(&second);
  other = shared;
  return NULL;
}

CASE(open_gate) {
  if (self != 0) return;
  pthread_t thread;
  if (!flawed) pthread_mutex_lock(&second);
  pthread_create(&thread, NULL, pass_gate, NULL);
  shared = 3;
  if (!flawed) pthread_mutex_unlock(&second);
  pthread_join(thread, NULL);
}

/* A relaxed counter orders nothing, though each thread sees the last one's count. */
CASE(masked_by_relaxed_counter) {
  static atomic_long turn;
  while (atomic_load_explicit(&turn, memory_order_relaxed) != self) sched_yield();
  if (!flawed) atomic_thread_fence(memory_order_acquire);
  shared++;
  if (!flawed) atomic_thread_fence(memory_order_release);
  atomic_fetch_add_explicit(&turn, 1, memory_order_relaxed);
}

CASE(released_but_not_acquired) {
  static atomic_long turn;
  if (flawed) while (atomic_fetch_add_explicit(&turn, 0, memory_order_relaxed) != self) sched_yield();
  else while (atomic_fetch_add_explicit(&turn, 0, memory_order_acquire) != self) sched_yield();
  shared++;
  atomic_compare_exchange_strong_explicit(&turn, &self, self + 1, memory_order_release, memory_order_relaxed);
}

CASE(acquired_but_not_released) {
  static atomic_long turn;
  while (atomic_load_explicit(&turn, memory_order_acquire) != self) sched_yield();
  shared++;
  if (flawed) atomic_fetch_add_explicit(&turn, 1, memory_order_relaxed);
  else atomic_fetch_add_explicit(&turn, 1, memory_order_release);
}

#define ROW(name) {#name, name}

static const struct {
  const char *name;
  void (*run)(long);
} CASES[] = {
    ROW(missing_lock),      ROW(wrong_lock),         ROW(masked_by_lock),  ROW(write_under_read_lock),
    ROW(released_too_soon), ROW(neighbouring_bytes), ROW(missing_barrier), ROW(used_after_handing_over),
    ROW(posted_too_soon),   ROW(plain_flag),         ROW(sent_too_soon),   ROW(initialised_twice),
    ROW(overlapping_copies), ROW(reused_memory),     ROW(open_gate),
    ROW(masked_by_relaxed_counter), ROW(released_but_not_acquired), ROW(acquired_but_not_released),
};

static void (*running)(long);

static void *start(void *self) {
  running((long)self);
  return NULL;
}

int main(int, char **argv) {
  flawed = strcmp(argv[1], "sound") != 0;
  pthread_barrier_init(&barrier, NULL, THREADS);
  pthread_spin_init(&spinlock, 0);
  /* Every thread knows of this critical section, which must not make the lock order the rest. */
  pthread_mutex_lock(&lock);
  pthread_mutex_unlock(&lock);
  if (sem_init(&semaphore, 0, 0) != 0 || pipe(ends) != 0) return 1;
  for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
    if (flawed && strcmp(argv[1], CASES[i].name) != 0) continue;
    pthread_t threads[THREADS];
    running = CASES[i].run;
    for (long self = 0; self < THREADS; self++) pthread_create(&threads[self], NULL, start, (void *)self);
    for (long self = 0; self < THREADS; self++) pthread_join(threads[self], NULL);
    shared = other = 0;
  }
  return 0;
}
