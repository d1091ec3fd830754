/** Complex arithmetic, all of which the compiler expands in place. */
#pragma once

#define complex _Complex
#define CMPLX(real, imaginary) __builtin_complex((double)(real), (double)(imaginary))
#define creal(z) __builtin_creal(z)
#define cimag(z) __builtin_cimag(z)
#define conj(z) __builtin_conj(z)
