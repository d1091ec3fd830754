/** What the workloads share: arguments, a team of workers, task queues, random input and geometry. */
#pragma once

#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WORKERS = 16, LINE_BYTES = 64 };

/* Arguments, memory and failure */

typedef struct {
  const char *name;
  const char *size_means;
  long min_size, max_size;
  /** Further conditions on the size, where there are any. */
  bool power_of_two;
  long multiple_of;
} Usage;

/** Reads `SIZE THREADS`, sets `workers` and returns the size. Exits with status 2 on bad arguments. */
long parse_arguments(int argc, char **argv, Usage usage);

/** Zeroed memory that starts on a cache line and lasts until the program ends. */
void *allocate(long count, size_t item_bytes);

/** Exits with status 1 and the complaint unless the condition holds. */
__attribute__((format(printf, 2, 3))) void require(bool condition, const char *complaint, ...);

/* The team */

extern int workers;

typedef struct {
  long begin, end;
} Range;

/** Runs `work` on every worker and waits for them all. The calling thread is worker 0. */
void run_workers(void (*work)(int worker));

/** One worker's part of 0 to count - 1. The parts are contiguous and differ in length by at most one. */
Range share_of(long count, int worker);

void barrier(void);

/** Barriers that also give every worker the sum, or the largest, of their values, taken in worker order. */
double team_sum(int worker, double value);
double team_max(int worker, double value);

/* Task queues */

typedef struct {
  long first, second;
} Task;

void push_task(int worker, Task task);

/**
 * Called by every worker. Each runs its own newest task, or else steals another's oldest, until all tasks are
 * done, including those that tasks push.
 */
void run_tasks(int worker, void (*run)(int worker, Task task));

/* Numbers */

/** The index-th number of a fixed random sequence, so that any worker can make any part of an input. */
static inline uint64_t random_bits(uint64_t index) {
  /* Multiplying by 2^64 over the golden ratio stirs low bits upward, and folding brings them back down. */
  const uint64_t GOLDEN = 0x9e3779b97f4a7c15;
  uint64_t bits = (index + 1) * GOLDEN;
  bits = (bits ^ bits >> 32) * GOLDEN;
  bits = (bits ^ bits >> 29) * GOLDEN;
  return bits ^ bits >> 32;
}

/** At least -1/2 and less than 1/2. */
static inline double random_centred(uint64_t index) { return ((int64_t)random_bits(index) >> 11) * 0x1p-53; }

/** Fixed-point sums, unlike floating-point ones, do not depend on the order in which threads add to them. */
typedef int64_t Fixed;
static inline Fixed to_fixed(double value) { return value * 0x1p40; }
static inline double from_fixed(Fixed value) { return value * 0x1p-40; }

static inline double square(double x) { return x * x; }
static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

/** The larger of two errors. A NaN wins, so that it cannot slip past a check. */
static inline double worse(double a, double b) { return a > b || isnan(a) ? a : b; }

typedef double complex Complex;
static inline double norm_squared(Complex z) { return square(creal(z)) + square(cimag(z)); }
static inline Complex random_complex(uint64_t index) {
  return CMPLX(random_centred(2 * index), random_centred(2 * index + 1));
}

/* Geometry */

typedef struct {
  double x, y, z;
} Vector;

static inline Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline Vector scaled(Vector a, double by) { return (Vector){a.x * by, a.y * by, a.z * by}; }
static inline Vector plus_scaled(Vector a, Vector b, double by) { return plus(a, scaled(b, by)); }
static inline double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double length_squared(Vector a) { return dot(a, a); }
static inline double length(Vector a) { return sqrt(dot(a, a)); }
static inline Vector unit(Vector a) { return scaled(a, 1 / length(a)); }
static inline Vector reciprocal(Vector a) { return (Vector){1 / a.x, 1 / a.y, 1 / a.z}; }
static inline Vector random_vector(uint64_t index) {
  return (Vector){random_centred(3 * index), random_centred(3 * index + 1), random_centred(3 * index + 2)};
}

typedef struct {
  Vector low, high;
} Bounds;

static inline void clip_to_slab(double at_low, double at_high, double *enter, double *leave) {
  *enter = greater(*enter, lesser(at_low, at_high));
  *leave = lesser(*leave, greater(at_low, at_high));
}

/** Whether origin + t * direction is inside the bounds for some t from 0 to `reach`. */
static inline bool crosses(const Bounds *bounds, Vector origin, Vector reciprocal_direction, double reach) {
  Vector low = minus(bounds->low, origin), high = minus(bounds->high, origin);
  double enter = 0, leave = reach;
  clip_to_slab(low.x * reciprocal_direction.x, high.x * reciprocal_direction.x, &enter, &leave);
  clip_to_slab(low.y * reciprocal_direction.y, high.y * reciprocal_direction.y, &enter, &leave);
  clip_to_slab(low.z * reciprocal_direction.z, high.z * reciprocal_direction.z, &enter, &leave);
  return enter <= leave;
}
