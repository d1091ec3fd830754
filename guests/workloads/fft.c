/**
 * A six-step fast Fourier transform, forward and back. The points form a matrix; workers own bands of its
 * rows, and communicate all to all in the three transposes.
 * Checks: one frequency equals its defining sum, and the inverse transform restores every point.
 */
#include "common.h"

enum { TILE = 4 };

static long points;
/* points = wide * narrow, as nearly square as powers of two allow. */
static long wide, narrow;
static Complex *signal, *spectrum;

/* With w the first root of unity of order `points`, these hold w^i and w^(i * narrow). */
static Complex *fine_roots, *coarse_roots;

static Complex root_of_unity(long power) {
  double angle = -2 * M_PI * (power % points) / points;
  return CMPLX(cos(angle), sin(angle));
}

static void initialise(int worker) {
  Range mine = share_of(points, worker);
  for (long i = mine.begin; i < mine.end; i++) signal[i] = random_complex(i);
  mine = share_of(wide, worker);
  for (long i = mine.begin; i < mine.end; i++) {
    fine_roots[i] = root_of_unity(i);
    coarse_roots[i] = root_of_unity(i * narrow);
  }
}

/** Fills this worker's rows of `to`, a tile at a time so that each fetched line is used in full. */
static void transpose(int worker, const Complex *from, Complex *to, long rows, long columns) {
  Range mine = share_of(rows, worker);
  /* Workers start at different bands, or they would all read from the same one at once. */
  long first_tile = share_of(columns / TILE, worker).begin;
  barrier();
  for (long tile = first_tile; tile < first_tile + columns / TILE; tile++) {
    long left = tile * TILE % columns;
    for (long row = mine.begin; row < mine.end; row++) {
      for (long column = left; column < left + TILE; column++) {
        to[row * columns + column] = from[column * rows + row];
      }
    }
  }
}

static void reverse_index_bits(Complex *row, long length) {
  for (long i = 1, reversed = 0; i < length; i++) {
    long bit = length / 2;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed |= bit;
    if (i < reversed) {
      Complex held = row[i];
      row[i] = row[reversed];
      row[reversed] = held;
    }
  }
}

static void transform_row(Complex *row, long length) {
  reverse_index_bits(row, length);
  for (long half = 1; half < length; half *= 2) {
    for (long offset = 0; offset < half; offset++) {
      Complex root = coarse_roots[offset * (wide / (2 * half))];
      for (long i = offset; i < length; i += 2 * half) {
        Complex even = row[i], odd = row[i + half] * root;
        row[i] = even + odd;
        row[i + half] = even - odd;
      }
    }
  }
}

static void twiddle_row(Complex *row, long index) {
  for (long column = 0; column < narrow; column++) {
    long power = index * column;
    row[column] *= coarse_roots[power / narrow] * fine_roots[power % narrow];
  }
}

/** Leaves the transform of `input` in `output`, and scratch in `input`. */
static void transform(int worker, Complex *input, Complex *output) {
  transpose(worker, input, output, wide, narrow);
  Range mine = share_of(wide, worker);
  for (long row = mine.begin; row < mine.end; row++) {
    transform_row(output + row * narrow, narrow);
    twiddle_row(output + row * narrow, row);
  }
  transpose(worker, output, input, narrow, wide);
  mine = share_of(narrow, worker);
  for (long row = mine.begin; row < mine.end; row++) transform_row(input + row * wide, wide);
  transpose(worker, input, output, wide, narrow);
  barrier();
}

static Complex sum_directly(int worker, long frequency) {
  Range mine = share_of(points, worker);
  Complex sum = 0, root = root_of_unity(mine.begin * frequency), turn = root_of_unity(frequency);
  for (long i = mine.begin; i < mine.end; i++, root *= turn) sum += signal[i] * root;
  double real = team_sum(worker, creal(sum));
  return CMPLX(real, team_sum(worker, cimag(sum)));
}

/** Transforming twice reverses a signal and multiplies it by its length. */
static double round_trip_error(int worker) {
  Range mine = share_of(points, worker);
  double error = 0, scale = 1.0 / points;
  for (long i = mine.begin; i < mine.end; i++) {
    error = worse(error, norm_squared(signal[-i & (points - 1)] * scale - random_complex(i)));
  }
  return sqrt(team_max(worker, error));
}

static void work(int worker) {
  initialise(worker);
  long frequency = points / 3;
  Complex expected = sum_directly(worker, frequency);

  transform(worker, signal, spectrum);
  Complex found = spectrum[frequency];
  transform(worker, spectrum, signal);

  double error = sqrt(norm_squared(found - expected) / points);
  require(error < 1e-7, "frequency %ld is off its direct sum by %g", frequency, error);
  error = round_trip_error(worker);
  require(error < 1e-12, "the inverse transform is off by %g", error);
  if (worker > 0) return;
  printf("fft: %ld points, frequency %ld is %.5f%+.5fi\n", points, frequency, creal(found), cimag(found));
}

int main(int argc, char **argv) {
  points = parse_arguments(argc, argv, (Usage){"fft", "points", 16, 1 << 24, .power_of_two = true});
  narrow = TILE;
  while (4 * narrow * narrow <= points) narrow *= 2;
  wide = points / narrow;
  signal = allocate(points, sizeof(Complex));
  spectrum = allocate(points, sizeof(Complex));
  fine_roots = allocate(wide, sizeof(Complex));
  coarse_roots = allocate(wide, sizeof(Complex));
  run_workers(work);
}
