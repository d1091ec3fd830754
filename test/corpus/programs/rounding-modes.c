/** Each thread keeps its own rounding mode and flags, across switches and signal handlers. */
#include "corpus.h"
#include <fenv.h>
#include <math.h>

static const int MODES[] = {FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};
static volatile double one = 1, zero = 0, ten = 10, large = 1e308;
static char lines[4][200];

static void disturb(int signal, siginfo_t *info, void *context) {
  fesetround(FE_UPWARD);
  feraiseexcept(FE_INVALID);
}

static void *compute(void *argument) {
  const long id = (long)argument;
  volatile double sum = 0;
  fesetround(MODES[id]);
  for (int i = 1; i <= 50; i++) {
    sum = fma(-one / i, sqrt(ten), sum);
    if (i % 10 == 0) raise(SIGUSR1), sched_yield();
  }
  volatile double special = id % 2 ? large * ten : one / zero;
  sprintf(lines[id], "%a %a %a %ld %.3f, flags %#x", sum, special, (float)(one / ten), lrint(-ten / 4),
          2 * one / 3, fetestexcept(FE_ALL_EXCEPT));
  return NULL;
}

static void *inherited_mode(void *unused) { return (void *)(long)fegetround(); }

int main(void) {
  handle(SIGUSR1, disturb, 0);
  in_parallel(4, compute);
  for (int id = 0; id < 4; id++) puts(lines[id]);
  fesetround(FE_DOWNWARD);
  SHOW(join(spawn(inherited_mode, 0)));
}
