/** Prints the bits of each libm function's result over a range of arguments, one result a line. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>

static void print(const char *name, double x, double result) {
  union { double value; int64_t bits; } parts = {isnan(result) ? NAN : result};
  printf("%s(%.17g) %ld\n", name, x, parts.bits);
}

static void print_all(double x) {
  print("fabs", x, fabs(x));
  print("floor", x, floor(x));
  print("sqrt", x, sqrt(x));
  print("log", x, log(x));
  if (fabs(x) > 1e9 && !isinf(x)) return;
  print("sin", x, sin(x));
  print("cos", x, cos(x));
}

int main(void) {
  const double edges[] = {0, DBL_TRUE_MIN, DBL_MIN, 1 - DBL_EPSILON, 1, 0x1p52 - 0.5, DBL_MAX, INFINITY, NAN};
  for (size_t i = 0; i < sizeof edges / sizeof *edges; i++) {
    print_all(edges[i]);
    print_all(-edges[i]);
  }
  for (int i = -400; i <= 400; i++) print_all(i * M_PI / 64);
  for (double x = 1e-12; x < 1e20; x *= 1.07) print_all(x);
}
