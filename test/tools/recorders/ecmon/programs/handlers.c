/** Installs ECMon handlers, has another thread write what it has read, and prints what they saw. */
#define _GNU_SOURCE
#include <ecmon.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdio.h>

static _Alignas(4096) volatile char memory[0x3000];
static _Alignas(256) const int *_Atomic request;
static _Alignas(256) atomic_int hammering;
static _Alignas(256) long seen[64], seen_count, depth, deepest;
static jmp_buf checkpoint;

/** Writes each list of offsets that it is given. A list ends with 0. */
static void *writer(void *) {
  for (;;) {
    while (hammering) memory[0x1000]++;
    const int *offsets = request;
    if (!offsets) continue;
    for (; *offsets; offsets++) memory[*offsets] = 1;
    request = NULL;
  }
}

static void share(const int *offsets) {
  for (; *offsets; offsets++) (void)memory[*offsets];
}

static void have_written(const int *offsets) {
  request = offsets;
  while (request) continue;
}

static void note(void *block, long) { seen[seen_count++] = (char *)block - memory; }

static void show(const char *title) {
  printf("%s:", title);
  for (int i = 0; i < seen_count; i++) printf(" %lx", seen[i]);
  printf("\n");
  seen_count = 0;
}

static void watch(ecmon_handler_t *handler, enum ecmon_when when) {
  ecmon_handler(ECMON_INVALIDATION_RECEIVED, handler);
  ecmon_track_range(ECMON_INVALIDATION_RECEIVED, memory + 0x1000, memory + 0x2000);
  ecmon_start_handler(ECMON_INVALIDATION_RECEIVED, when);
}

/** Its first call has more events arrive while it runs. */
static void provoke(void *block, long other) {
  static const int more[] = {0x1100, 0x1140, 0};
  if (++depth > deepest) deepest = depth;
  if (seen_count == 0) share(more), have_written(more);
  note(block, other);
  depth--;
}

static void clobber(void *, long) {
  seen_count++;
  __asm__ volatile("li t0, 1; li t1, 2; li t2, 3; li a0, 4; li a1, 5; li a2, 6; li a3, 7; li a4, 8; li a5, 9\n"
                   "fmv.d.x fa3, t0; fmv.d.x fa4, t1; fmv.d.x fa5, t2; fsrmi 1"
                   :
                   :
                   : "t0", "t1", "t2", "a0", "a1", "a2", "a3", "a4", "a5", "fa3", "fa4", "fa5");
}

/** A leaf, so `ra` is live throughout, and so are its arguments. */
static __attribute__((noipa)) double compute(unsigned long state, unsigned long factor) {
  double sum = 0;
  for (int i = 0; i < 3000; i++) {
    (void)memory[0x1000];
    state = state * factor + i;
    sum += (state >> 40) / 7.0;
  }
  return sum;
}

static void escape(void *, long) { longjmp(checkpoint, 1); }

int main(void) {
  static const int figure[] = {0x1040, 0x2040, 0x1080, 0}, one[] = {0x1000, 0};
  static const int many[] = {0x1200, 0x1240, 0x1280, 0x12c0, 0x1300, 0x1340, 0};
  pthread_t thread;
  pthread_create(&thread, NULL, writer, NULL);

  watch(note, ECMON_DEFERRED);
  share(figure), have_written(figure), show("before the call");
  ecmon_call_handler(), show("after the call");

  share(many), have_written(many), ecmon_call_handler(), show("a full queue");
  unsigned long lost = ecmon_lost_events();
  printf("lost: %lu, then %lu\n", lost, ecmon_lost_events());

  ecmon_end_handler(ECMON_INVALIDATION_RECEIVED);
  share(figure), have_written(figure), ecmon_call_handler(), show("disabled");

  watch(note, ECMON_IMMEDIATE);
  share(figure), have_written(figure), show("immediate");

  share(one);
  ecmon_end_handler(ECMON_INVALIDATION_RECEIVED);
  watch(provoke, ECMON_DEFERRED);
  have_written(one), ecmon_call_handler(), show("during a handler");
  printf("deepest: %ld\n", deepest);

  static volatile int escapes;
  watch(escape, ECMON_DEFERRED);
  if (setjmp(checkpoint)) ecmon_leave_handler(), escapes++;
  if (escapes < 2) share(one), have_written(one), ecmon_call_handler();
  printf("escapes: %d\n", escapes);

  double expected = compute(1, 6364136223846793005);
  watch(clobber, ECMON_IMMEDIATE);
  hammering = 1;
  double actual = compute(1, 6364136223846793005);
  ecmon_end_handler(ECMON_INVALIDATION_RECEIVED);
  printf("registers %s after %s handlers\n", actual == expected ? "intact" : "changed",
         seen_count > 50 ? "many" : "few");
  return 0;
}
