/** A thread's record. The tp register points at its last member, the thread-local variables. */
#pragma once

#include <stddef.h>

typedef struct Thread {
  void *(*run)(void *);
  void *argument;
  void *result;
  struct Thread *next_spare;
  /** The kernel's id for the thread. The kernel clears it once the thread has left its stack for good. */
  _Atomic unsigned id;
  _Alignas(64) char locals[];
} Thread;

/** The size of a record with its thread-local variables. */
size_t __thread_bytes(void);

/** Clears a record and gives its thread-local variables their initial values. */
void __thread_reset(Thread *thread);
