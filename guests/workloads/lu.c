/**
 * Blocked LU factorisation of a dense matrix, which is diagonally dominant and so needs no pivoting. Blocks
 * are dealt over a two-dimensional grid of workers; each writes only its own, and reads the pivot row and
 * column.
 * Check: for a random x, L(Ux) equals the Ax that was computed beforehand.
 */
#include "common.h"

enum { BLOCK = 16 };

typedef double Block[BLOCK][BLOCK];

static long order, blocks;
static Block *matrix;
static int grid_rows, grid_columns;
static double *x, *a_x, *u_x;

static Block *block_at(long row, long column) { return &matrix[row * blocks + column]; }

static double *entry_at(long row, long column) {
  return &(*block_at(row / BLOCK, column / BLOCK))[row % BLOCK][column % BLOCK];
}

static int owner_of(long row, long column) { return row % grid_rows * grid_columns + column % grid_columns; }

static void initialise_block(long row, long column) {
  Block *block = block_at(row, column);
  long first = (row * blocks + column) * BLOCK * BLOCK;
  for (int i = 0; i < BLOCK; i++) {
    for (int j = 0; j < BLOCK; j++) (*block)[i][j] = random_centred(first + i * BLOCK + j);
    if (row == column) (*block)[i][i] += order / 2;
  }
}

static void initialise(int worker) {
  for (long row = 0; row < blocks; row++) {
    for (long column = 0; column < blocks; column++) {
      if (owner_of(row, column) == worker) initialise_block(row, column);
    }
  }
  Range mine = share_of(order, worker);
  for (long i = mine.begin; i < mine.end; i++) x[i] = 1 + random_centred(order * order + i);
}

/** Subtracts a multiple of `source` from `target`, from column `first` on. */
static inline void subtract_row(double *restrict target, const double *source, double factor, int first) {
  for (int j = first; j < BLOCK; j++) target[j] -= factor * source[j];
}

/** Turns one row into multipliers of the first `pivots` rows of `diagonal`, and what is left after them. */
static void eliminate(double *row, Block diagonal, int pivots) {
  for (int k = 0; k < pivots; k++) {
    row[k] /= diagonal[k][k];
    subtract_row(row, diagonal[k], row[k], k + 1);
  }
}

static void factor_diagonal(Block diagonal) {
  for (int i = 1; i < BLOCK; i++) eliminate(diagonal[i], diagonal, i);
}

static void solve_below(Block block, Block diagonal) {
  for (int i = 0; i < BLOCK; i++) eliminate(block[i], diagonal, BLOCK);
}

static void solve_beside(Block block, Block diagonal) {
  for (int i = 1; i < BLOCK; i++) {
    for (int k = 0; k < i; k++) subtract_row(block[i], block[k], diagonal[i][k], 0);
  }
}

static void subtract_product(Block block, Block left, Block above) {
  for (int i = 0; i < BLOCK; i++) {
    for (int k = 0; k < BLOCK; k++) subtract_row(block[i], above[k], left[i][k], 0);
  }
}

static void factor(int worker) {
  for (long pivot = 0; pivot < blocks; pivot++) {
    Block *diagonal = block_at(pivot, pivot);
    if (owner_of(pivot, pivot) == worker) factor_diagonal(*diagonal);
    barrier();
    for (long other = pivot + 1; other < blocks; other++) {
      if (owner_of(other, pivot) == worker) solve_below(*block_at(other, pivot), *diagonal);
      if (owner_of(pivot, other) == worker) solve_beside(*block_at(pivot, other), *diagonal);
    }
    barrier();
    for (long row = pivot + 1; row < blocks; row++) {
      for (long column = pivot + 1; column < blocks; column++) {
        if (owner_of(row, column) != worker) continue;
        subtract_product(*block_at(row, column), *block_at(row, pivot), *block_at(pivot, column));
      }
    }
  }
}

static double row_times(long row, Range columns, const double *vector) {
  double sum = 0;
  for (long j = columns.begin; j < columns.end; j++) sum += *entry_at(row, j) * vector[j];
  return sum;
}

static void work(int worker) {
  initialise(worker);
  barrier();
  for (long i = worker; i < order; i += workers) a_x[i] = row_times(i, (Range){0, order}, x);
  barrier();

  factor(worker);

  for (long i = worker; i < order; i += workers) u_x[i] = row_times(i, (Range){i, order}, x);
  barrier();
  double log_determinant = 0;
  for (long i = worker; i < order; i += workers) {
    /* L's diagonal of ones is not stored. */
    double error = fabs(u_x[i] + row_times(i, (Range){0, i}, u_x) - a_x[i]) / order;
    require(error < 1e-12, "row %ld of LUx is off Ax by %g", i, error);
    log_determinant += log(*entry_at(i, i));
  }
  log_determinant = team_sum(worker, log_determinant);
  if (worker == 0) printf("lu: %ld by %ld, log determinant %.6f\n", order, order, log_determinant);
}

int main(int argc, char **argv) {
  order = parse_arguments(argc, argv, (Usage){"lu", "rows of the matrix", BLOCK, 8192, .multiple_of = BLOCK});
  blocks = order / BLOCK;
  for (int rows = 1; rows * rows <= workers; rows++) {
    if (workers % rows == 0) grid_rows = rows;
  }
  grid_columns = workers / grid_rows;
  matrix = allocate(blocks * blocks, sizeof(Block));
  x = allocate(order, sizeof(double));
  a_x = allocate(order, sizeof(double));
  u_x = allocate(order, sizeof(double));
  run_workers(work);
}
