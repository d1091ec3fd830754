/** OpenMP's loops, reductions, tasks and ordering. The argument is the number of threads. */
#include "corpus.h"
#include <omp.h>

static long fibonacci(int n) {
  long a, b;
  if (n < 2) return n;
#pragma omp task shared(a)
  a = fibonacci(n - 1);
  b = fibonacci(n - 2);
#pragma omp taskwait
  return a + b;
}

int main(int argc, char **argv) {
  long squares = 0, atomic = 0, critical = 0;
  omp_set_num_threads(argc > 1 ? atoi(argv[1]) : 4);
#pragma omp parallel
  {
#pragma omp for schedule(dynamic, 7) reduction(+ : squares)
    for (long i = 0; i < 1000; i++) {
      squares += i * i;
#pragma omp atomic
      atomic += i;
    }
#pragma omp critical
    critical += omp_get_thread_num();
#pragma omp for ordered schedule(static, 1)
    for (int i = 0; i < 5; i++) {
#pragma omp ordered
      SHOW(i);
    }
#pragma omp single
    printf("%d threads, fibonacci %ld\n", omp_get_num_threads(), fibonacci(9));
  }
  printf("%ld %ld %ld\n", squares, atomic, critical);
}
