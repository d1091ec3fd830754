/** Elementary functions, by range reduction and a short series, good to a few units in the last place. */
#include <float.h>
#include <math.h>
#include <stdint.h>

#define LENGTH(array) (int)(sizeof(array) / sizeof *(array))

double fabs(double x) { return __builtin_fabs(x); }

double sqrt(double x) { return __builtin_sqrt(x); }

double floor(double x) {
  /* Large doubles are whole already, and zero must keep its sign. */
  if (!(fabs(x) < 0x1p52) || x == 0) return x;
  double truncated = (long)x;
  return truncated > x ? truncated - 1 : truncated;
}

static inline double polynomial(const double *coefficients, int count, double x) {
  double sum = coefficients[count - 1];
#pragma GCC unroll 16
  for (int i = count - 2; i >= 0; i--) sum = sum * x + coefficients[i];
  return sum;
}

double log(double x) {
  static const double ATANH_SERIES[] = {1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9,  1.0 / 11,
                                        1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19, 1.0 / 21};
  const double LOG_2 = 0x1.62e42fefa39efp-1;
  if (!(x > 0)) return x == 0 ? -INFINITY : NAN;
  if (x > DBL_MAX) return x;

  int scaled_by = x < DBL_MIN ? 54 : 0;
  union { double value; int64_t bits; } root_half = {sqrt(0.5)}, mantissa = {scaled_by ? x * 0x1p54 : x};
  /* Splits x into 2^exponent and a mantissa between sqrt(1/2) and sqrt(2). */
  int64_t exponent = (mantissa.bits - root_half.bits) >> 52;
  mantissa.bits -= exponent * (1L << 52);

  /* log m = 2 atanh s */
  double s = (mantissa.value - 1) / (mantissa.value + 1);
  double atanh = s + s * s * s * polynomial(ATANH_SERIES, LENGTH(ATANH_SERIES), s * s);
  return (exponent - scaled_by) * LOG_2 + 2 * atanh;
}

/* The compiler merges calls of sin and cos on one argument into this. Accurate for |x| up to 10^9. */
void sincos(double x, double *sine, double *cosine) {
  static const double SINE_SERIES[] = {-1.0 / 6,        1.0 / 120,        -1.0 / 5040,          1.0 / 362880,
                                       -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  static const double COSINE_SERIES[] = {-1.0 / 2,           1.0 / 24,            -1.0 / 720,
                                         1.0 / 40320,        -1.0 / 3628800,      1.0 / 479001600,
                                         -1.0 / 87178291200, 1.0 / 20922789888000};
  /* The double nearest to pi/2, and what that leaves out. */
  const double HALF_PI = M_PI / 2, HALF_PI_REST = 0x1.1a62633145c07p-54;

  double quarters = floor(x / HALF_PI + 0.5);
  double r = __builtin_fma(-quarters, HALF_PI_REST, __builtin_fma(-quarters, HALF_PI, x));
  double s = r * (1 + r * r * polynomial(SINE_SERIES, LENGTH(SINE_SERIES), r * r));
  double c = 1 + r * r * polynomial(COSINE_SERIES, LENGTH(COSINE_SERIES), r * r);

  double by_quadrant[] = {s, c, -s, -c};
  *sine = by_quadrant[(unsigned long)(long)quarters % 4];
  *cosine = by_quadrant[((unsigned long)(long)quarters + 1) % 4];
}

double sin(double x) {
  double sine, cosine;
  sincos(x, &sine, &cosine);
  return sine;
}

double cos(double x) {
  double sine, cosine;
  sincos(x, &sine, &cosine);
  return cosine;
}
