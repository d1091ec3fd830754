/** The few double-precision functions that the bundled programs use. None sets errno. */
#pragma once

#define M_PI 3.14159265358979323846
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")

#define isnan(x) __builtin_isnan(x)
#define isinf(x) __builtin_isinf_sign(x)
#define signbit(x) __builtin_signbit(x)

double fabs(double x);
double sqrt(double x);
double floor(double x);
double log(double x);
double sin(double x);
double cos(double x);
void sincos(double x, double *sine, double *cosine);
