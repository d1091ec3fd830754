/** The scaffolding that common.h describes. */
#include "common.h"

#include <stdarg.h>

/* Arguments, memory and failure */

static const char *program_name;

static _Noreturn void refuse(const Usage *usage, const char *argument, const char *value) {
  if (argument) fprintf(stderr, "%s: %s cannot be '%s'\n", usage->name, argument, value);
  fprintf(stderr, "usage: %s SIZE THREADS\n  SIZE     %s: ", usage->name, usage->size_means);
  if (usage->power_of_two) fprintf(stderr, "a power of two from ");
  if (usage->multiple_of) fprintf(stderr, "a multiple of %ld from ", usage->multiple_of);
  fprintf(stderr, "%ld to %ld\n  THREADS  1 to %d\n", usage->min_size, usage->max_size, MAX_WORKERS);
  exit(2);
}

static bool parse_between(const char *text, long min, long max, long *number) {
  char *rest;
  *number = strtol(text, &rest, 10);
  return !*rest && *number >= min && *number <= max;
}

long parse_arguments(int argc, char **argv, Usage usage) {
  long size, threads;
  if (argc != 3) refuse(&usage, NULL, NULL);
  if (!parse_between(argv[1], usage.min_size, usage.max_size, &size) ||
      (usage.power_of_two && (size & (size - 1))) || (usage.multiple_of && size % usage.multiple_of)) {
    refuse(&usage, "SIZE", argv[1]);
  }
  if (!parse_between(argv[2], 1, MAX_WORKERS, &threads)) refuse(&usage, "THREADS", argv[2]);
  program_name = usage.name;
  workers = threads;
  return size;
}

void require(bool condition, const char *complaint, ...) {
  if (condition) return;
  /* Never released: when several workers fail at once, only the first speaks. */
  static pthread_mutex_t failing = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&failing);
  va_list arguments;
  va_start(arguments, complaint);
  fprintf(stderr, "%s: FAILED: ", program_name);
  vfprintf(stderr, complaint, arguments);
  fprintf(stderr, "\n");
  va_end(arguments);
  exit(1);
}

void *allocate(long count, size_t item_bytes) {
  /* calloc leaves large blocks untouched, so each page is first touched by the worker that fills it. */
  char *memory = calloc(count * item_bytes + LINE_BYTES, 1);
  require(memory, "no memory for %zu bytes; try a smaller SIZE", count * item_bytes);
  return memory + -(uintptr_t)memory % LINE_BYTES;
}

/* The team */

int workers;
static pthread_barrier_t team_barrier;
static void (*team_work)(int worker);

static struct {
  _Alignas(LINE_BYTES) double value;
} contributions[MAX_WORKERS];

static struct Queue {
  _Alignas(LINE_BYTES) pthread_mutex_t lock;
  Task *tasks;
  long oldest, end, capacity;
} queues[MAX_WORKERS];

static void *start_worker(void *worker) {
  team_work((long)worker);
  return NULL;
}

void run_workers(void (*work)(int worker)) {
  pthread_t threads[MAX_WORKERS];
  team_work = work;
  pthread_barrier_init(&team_barrier, NULL, workers);
  for (int worker = 0; worker < workers; worker++) pthread_mutex_init(&queues[worker].lock, NULL);
  for (long worker = 1; worker < workers; worker++) {
    int error = pthread_create(&threads[worker], NULL, start_worker, (void *)worker);
    require(!error, "cannot start worker %ld", worker);
  }
  work(0);
  for (int worker = 1; worker < workers; worker++) pthread_join(threads[worker], NULL);
}

Range share_of(long count, int worker) {
  return (Range){count * worker / workers, count * (worker + 1) / workers};
}

void barrier(void) { pthread_barrier_wait(&team_barrier); }

static double combine_across_team(int worker, double value, double (*combine)(double, double)) {
  contributions[worker].value = value;
  barrier();
  double result = contributions[0].value;
  for (int other = 1; other < workers; other++) result = combine(result, contributions[other].value);
  barrier();
  return result;
}

static double add(double a, double b) { return a + b; }

double team_sum(int worker, double value) { return combine_across_team(worker, value, add); }

double team_max(int worker, double value) { return combine_across_team(worker, value, worse); }

/* Task queues */

/* A task is queued until a worker takes it, and unfinished until it has run. */
static _Atomic long queued, unfinished;

static struct {
  _Alignas(LINE_BYTES) _Atomic int count;
  pthread_mutex_t lock;
  pthread_cond_t news;
} idlers = {0, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

static void wake_idlers(int (*wake)(pthread_cond_t *)) {
  if (idlers.count == 0) return;
  pthread_mutex_lock(&idlers.lock);
  wake(&idlers.news);
  pthread_mutex_unlock(&idlers.lock);
}

static void idle(void) {
  pthread_mutex_lock(&idlers.lock);
  idlers.count++;
  while (queued == 0 && unfinished > 0) pthread_cond_wait(&idlers.news, &idlers.lock);
  idlers.count--;
  pthread_mutex_unlock(&idlers.lock);
}

void push_task(int worker, Task task) {
  struct Queue *queue = &queues[worker];
  unfinished++;
  pthread_mutex_lock(&queue->lock);
  if (queue->end == queue->capacity) {
    queue->capacity = 2 * queue->capacity + 64;
    queue->tasks = realloc(queue->tasks, queue->capacity * sizeof(Task));
    require(queue->tasks, "no memory for %ld tasks; try a smaller SIZE", queue->capacity);
  }
  queue->tasks[queue->end++] = task;
  queued++;
  pthread_mutex_unlock(&queue->lock);
  wake_idlers(pthread_cond_signal);
}

static bool take_from(struct Queue *queue, bool stealing, Task *task) {
  pthread_mutex_lock(&queue->lock);
  bool found = queue->oldest < queue->end;
  if (found) {
    *task = queue->tasks[stealing ? queue->oldest++ : --queue->end];
    if (queue->oldest == queue->end) queue->oldest = queue->end = 0;
    queued--;
  }
  pthread_mutex_unlock(&queue->lock);
  return found;
}

static bool take_task(int worker, Task *task) {
  for (int step = 0; step < workers; step++) {
    if (take_from(&queues[(worker + step) % workers], step > 0, task)) return true;
  }
  return false;
}

void run_tasks(int worker, void (*run)(int worker, Task task)) {
  barrier();
  while (unfinished > 0) {
    Task task;
    if (take_task(worker, &task)) {
      run(worker, task);
      if (--unfinished == 0) wake_idlers(pthread_cond_broadcast);
    } else {
      idle();
    }
  }
  barrier();
}
