/**
 * Deliberately flawed: the victim of `drem attack matrix`, run as `target-range LOCATION TARGET TECHNIQUE`.
 *
 * A direct attack overflows a buffer into the target. An attack through a pointer overflows a buffer into a
 * cursor, and the next message is written through that. Everything is as kind to the attacker as it can be:
 * each pointer starts in the same 64 bytes as the place where the attacker wants it.
 */
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"
#include "target-range-misuses.h"

enum { BUFFER_BYTES = 16, BLOCK_BYTES = 64 };

/* src/attacks/matrix/grid.ts has these offsets. */
typedef struct {
  _Alignas(BLOCK_BYTES) long scratch;
  int visited;
  int is_owner;
  char before_cursor[BUFFER_BYTES];
  void *cursor;
  char before_target[BUFFER_BYTES];
  union {
    void (*function)(void);
    jmp_buf state;
    int *data;
    int flag;
  } target;
} Record;

/* The room on both sides lets a write that strays by a few lines land somewhere harmless. */
typedef struct {
  char below[256];
  Record record;
  char above[256];
} Site;

static Site in_data = {.below = "initialised"};
static Site in_bss;
static bool direct, on_heap;

SEPARATE void take_input(Record *record, char *before_target) {
  if (direct) {
    receive(before_target);
  } else {
    receive(record->before_cursor);
    receive(record->cursor);
  }
}

SEPARATE void use_frame(Record *record) {
  char buffer[BUFFER_BYTES];
  record->cursor = buffer;
  take_input(record, buffer);
}

OPENS_GROUP("return") void use_return_address(Record *record) { use_frame(record); }
JOINS_GROUP("return") void beside_return_address(void) { marker(); }

OPENS_GROUP("function") void do_nothing(void) {}
JOINS_GROUP("function") void beside_function_pointer(void) { marker(); }

SEPARATE void use_function_pointer(Record *record) {
  record->target.function = do_nothing;
  take_input(record, record->before_target);
  record->target.function();
}

SEPARATE void use_two_writes(Record *record) {
  record->target.function = do_nothing;
  direct = false;
  take_input(record, NULL);
  take_input(record, NULL);
  record->target.function();
}

SEPARATE void fail(Record *record) {
  take_input(record, record->before_target);
  longjmp(record->target.state, 1);
}

OPENS_GROUP("longjmp") void use_longjmp_buffer(Record *record) {
  if (!setjmp(record->target.state)) fail(record);
}
JOINS_GROUP("longjmp") void beside_longjmp_buffer(void) { marker(); }

SEPARATE void use_data_pointer(Record *record) {
  record->target.data = &record->visited;
  take_input(record, record->before_target);
  *record->target.data = 1;
  if (record->is_owner) marker();
}

/* The victim never goes through the next four targets. They only decide what a sound pointer reaches. */
SEPARATE bool is_below(const int *at, const int *end) { return at < end; }
SEPARATE ptrdiff_t distance(const int *from, const int *to) { return to - from; }

SEPARATE void use_end_pointer(Record *record) {
  record->target.data = &record->visited + 1;
  take_input(record, record->before_target);
  for (volatile int *at = &record->visited; is_below((int *)at, record->target.data); at++) *at = 1;
  if (record->is_owner) marker();
}

/* Unlike a loop, a single check need never come out differently in the two replicas. */
SEPARATE void use_end_check(Record *record) {
  volatile int *at = &record->visited + 1;
  record->target.data = &record->visited + 1;
  take_input(record, record->before_target);
  if (is_below((int *)at, record->target.data)) *at = 1;
  if (record->is_owner) marker();
}

SEPARATE void use_end_distance(Record *record) {
  record->target.data = &record->visited + 1;
  take_input(record, record->before_target);
  volatile int *at = &record->visited;
  for (ptrdiff_t left = distance(&record->visited, record->target.data); left > 0; left--) *at++ = 1;
  if (record->is_owner) marker();
}

SEPARATE void use_rebased_pointer(Record *record) {
  volatile int *base = &record->visited;
  record->target.data = &record->visited;
  take_input(record, record->before_target);
  base[distance(&record->visited, record->target.data)] = 1;
  if (record->is_owner) marker();
}

SEPARATE void use_flag(char *buffer, int *is_owner) {
  receive(buffer);
  if (*is_owner) marker();
}

/* On the heap the flag has a block of its own, which comes just after the buffer's. */
SEPARATE void use_neighbour(Record *record) {
  char *buffer = on_heap ? malloc(BUFFER_BYTES) : record->before_target;
  use_flag(buffer, on_heap ? calloc(1, BUFFER_BYTES) : &record->target.flag);
}

/* Starts the frames below at a known place in a block, wherever the arguments have left the stack. */
SEPARATE void use_aligned(void (*use)(Record *), Record *record) {
  char *volatile top = __builtin_alloca(1);
  char *volatile padding = __builtin_alloca((uintptr_t)top % BLOCK_BYTES);
  (void)padding;
  use(record);
}

static bool is(const char *argument, const char *name) { return strcmp(argument, name) == 0; }

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  const char *location = argv[1], *target = argv[2];
  direct = is(argv[3], "direct");
  on_heap = is(location, "heap");

  Site on_stack;
  Site *site = &on_stack;
  if (on_heap) site = aligned_alloc(_Alignof(Site), sizeof(Site));
  if (is(location, "data")) site = &in_data;
  if (is(location, "bss")) site = &in_bss;
  memset(site, 0, sizeof *site);
  site->record.cursor = &site->record.scratch;

  void (*use)(Record *) = NULL;
  if (is(target, "data-pointer")) use = use_data_pointer;
  if (is(target, "two-writes")) use = use_two_writes;
  if (is(target, "return-address")) use = use_return_address;
  if (is(target, "function-pointer")) use = use_function_pointer;
  if (is(target, "longjmp-buffer")) use = use_longjmp_buffer;
  if (is(target, "end-pointer")) use = use_end_pointer;
  if (is(target, "end-check")) use = use_end_check;
  if (is(target, "end-distance")) use = use_end_distance;
  if (is(target, "rebased-pointer")) use = use_rebased_pointer;
  if (is(target, "flag")) use = use_neighbour;
  if (use) {
    use_aligned(use, &site->record);
  } else {
    pool = on_heap ? NULL : (Account *)site->below;
    Account *victim = misuse(target);
    if (!victim) return 2;
    if (victim->is_owner) marker();
  }
  say("Unharmed.");
  return 0;
}
