/**
 * ECMon: run your own code when another core touches your data. Run the program with
 *
 *     drem run --mode single --ecmon handlers PROGRAM
 *
 * Anywhere else these instructions are illegal. Each thread has its own handlers and queue, and starts
 * with none. A handler can interrupt anything, so treat it as you would a signal handler.
 */
#ifndef ECMON_H
#define ECMON_H

/** The comments give a handler's second argument. */
enum ecmon_event {
  ECMON_DATA_RECEIVED,         /* the core that supplied the block */
  ECMON_DATA_SENT,             /* the core that asked for it */
  ECMON_INVALIDATION_RECEIVED, /* the core that wrote it */
  ECMON_INVALIDATION_SENT,     /* how many cores shared it */
  ECMON_READ_MISS,             /* -1; no other L1 had the block */
  ECMON_WRITE_MISS,            /* -1 */
  ECMON_WRITE_BACK             /* -1 */
};

enum ecmon_when { ECMON_IMMEDIATE, ECMON_DEFERRED };

/** An ordinary function. Every register is put back when it returns. */
typedef void ecmon_handler_t(void *block, long other);

#define ECMON_INSTRUCTION_(funct3, event, second, third)                 \
  __asm__ volatile(".insn r4 0x0b, " #funct3 ", 0, x0, %0, %1, %2"       \
                   :                                                     \
                   : "r"((long)(event)), "r"(second), "r"(third)         \
                   : "memory")

/** Registers a handler. The event is then disabled, and has no ranges. */
static inline void ecmon_handler(enum ecmon_event event, ecmon_handler_t *handler) {
  ECMON_INSTRUCTION_(0, event, handler, 0L);
}

/** Enables an event. A deferred one waits in the queue for `ecmon_call_handler`. */
static inline void ecmon_start_handler(enum ecmon_event event, enum ecmon_when when) {
  ECMON_INSTRUCTION_(1, event, (long)when, 0L);
}

/** Disables an event, and drops those of its kind that are queued. */
static inline void ecmon_end_handler(enum ecmon_event event) { ECMON_INSTRUCTION_(2, event, 0L, 0L); }

/** Limits an event to blocks with a byte from `start` up to, not including, `end`. It can have four ranges. */
static inline void ecmon_track_range(enum ecmon_event event, const volatile void *start,
                                     const volatile void *end) {
  ECMON_INSTRUCTION_(3, event, start, end);
}

/** Runs the handlers of all queued events, oldest first. */
static inline void ecmon_call_handler(void) { ECMON_INSTRUCTION_(4, 0, 0L, 0L); }

/** Says that the current handler has been left by `longjmp`, so that the next may start. */
static inline void ecmon_leave_handler(void) { ECMON_INSTRUCTION_(5, 0, 0L, 0L); }

/** How many events have found the queue full since the last call. */
static inline unsigned long ecmon_lost_events(void) {
  unsigned long lost;
  __asm__ volatile(".insn r4 0x0b, 6, 0, %0, x0, x0, x0" : "=r"(lost) : : "memory");
  return lost;
}

#endif
