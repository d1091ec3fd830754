/**
 * A multigrid solver for Poisson's equation on the unit square, smoothing by red-black Gauss-Seidel. Workers
 * own bands of rows on every level, share the edges with their neighbours, and meet at a barrier after each
 * sweep.
 * Check: the result equals a known solution, chosen cubic so that the five-point stencil is exact for it.
 */
#include "common.h"

enum { RED, BLACK };
enum { MAX_LEVELS = 12, MAX_CYCLES = 20, SWEEPS = 2 };

static const double RESIDUAL_GOAL = 1e-6;

/** Approximates -laplacian(u) = f on (cells + 1)^2 points, with u = 0 on the boundary. */
typedef struct {
  long cells;
  double *u, *f, *residual;
} Level;

/* Finest first. The last has a single inner point. */
static Level levels[MAX_LEVELS];

static double profile(double t) { return t - t * t * t; }
static double solution(double x, double y) { return profile(x) * profile(y); }
static double source(double x, double y) { return 6 * x * profile(y) + 6 * y * profile(x); }

static long point_at(const Level *level, long row, long column) { return row * (level->cells + 1) + column; }

static Range inner_rows(const Level *level, int worker) {
  Range rows = share_of(level->cells - 1, worker);
  return (Range){rows.begin + 1, rows.end + 1};
}

static inline double sum_of_neighbours(const double *point, long stride) {
  return point[-1] + point[1] + point[-stride] + point[stride];
}

static void relax(int worker, const Level *level, int colour) {
  Range rows = inner_rows(level, worker);
  double cell_area = 1 / square(level->cells);
  for (long row = rows.begin; row < rows.end; row++) {
    for (long column = 1 + (row + colour) % 2; column < level->cells; column += 2) {
      long at = point_at(level, row, column);
      level->u[at] = (sum_of_neighbours(&level->u[at], level->cells + 1) + cell_area * level->f[at]) / 4;
    }
  }
  barrier();
}

static void smooth(int worker, const Level *level) {
  for (int sweep = 0; sweep < SWEEPS; sweep++) {
    relax(worker, level, RED);
    relax(worker, level, BLACK);
  }
}

/** Returns the sum of squares over this worker's rows. */
static double find_residual(int worker, const Level *level) {
  Range rows = inner_rows(level, worker);
  double squares = 0, per_area = square(level->cells);
  for (long row = rows.begin; row < rows.end; row++) {
    for (long column = 1; column < level->cells; column++) {
      long at = point_at(level, row, column);
      double laplacian = (sum_of_neighbours(&level->u[at], level->cells + 1) - 4 * level->u[at]) * per_area;
      level->residual[at] = level->f[at] + laplacian;
      squares += square(level->residual[at]);
    }
  }
  barrier();
  return squares;
}

/** Poses the coarse problem: find the correction that removes the fine residual. */
static void restrict_residual(int worker, const Level *fine, const Level *coarse) {
  Range rows = inner_rows(coarse, worker);
  long stride = fine->cells + 1;
  for (long row = rows.begin; row < rows.end; row++) {
    for (long column = 1; column < coarse->cells; column++) {
      const double *r = &fine->residual[point_at(fine, 2 * row, 2 * column)];
      double corners = r[-stride - 1] + r[-stride + 1] + r[stride - 1] + r[stride + 1];
      coarse->f[point_at(coarse, row, column)] = (4 * *r + 2 * sum_of_neighbours(r, stride) + corners) / 16;
      coarse->u[point_at(coarse, row, column)] = 0;
    }
  }
  barrier();
}

static void add_correction(int worker, const Level *fine, const Level *coarse) {
  Range rows = inner_rows(fine, worker);
  for (long row = rows.begin; row < rows.end; row++) {
    /* Where a fine point lies on a coarse line, its two neighbours across that line are the same point. */
    const double *above = &coarse->u[point_at(coarse, row / 2, 0)];
    const double *below = &coarse->u[point_at(coarse, (row + 1) / 2, 0)];
    for (long column = 1; column < fine->cells; column++) {
      long left = column / 2, right = (column + 1) / 2;
      fine->u[point_at(fine, row, column)] += (above[left] + above[right] + below[left] + below[right]) / 4;
    }
  }
  barrier();
}

static void v_cycle(int worker, const Level *level) {
  smooth(worker, level);
  if (level->cells == 2) return;
  find_residual(worker, level);
  restrict_residual(worker, level, level + 1);
  v_cycle(worker, level + 1);
  add_correction(worker, level, level + 1);
  smooth(worker, level);
}

static void initialise(int worker, const Level *level) {
  Range rows = inner_rows(level, worker);
  double spacing = 1.0 / level->cells;
  for (long row = rows.begin; row < rows.end; row++) {
    for (long column = 1; column < level->cells; column++) {
      level->f[point_at(level, row, column)] = source(column * spacing, row * spacing);
    }
  }
}

static double distance_from_solution(int worker, const Level *level) {
  Range rows = inner_rows(level, worker);
  double error = 0, spacing = 1.0 / level->cells;
  for (long row = rows.begin; row < rows.end; row++) {
    for (long column = 1; column < level->cells; column++) {
      double expected = solution(column * spacing, row * spacing);
      error = worse(error, fabs(level->u[point_at(level, row, column)] - expected));
    }
  }
  return team_max(worker, error);
}

static void work(int worker) {
  const Level *finest = levels;
  initialise(worker, finest);
  int cycles = 0;
  for (double residual = INFINITY; !(residual < RESIDUAL_GOAL); cycles++) {
    require(cycles < MAX_CYCLES, "the residual is still %g after %d cycles", residual, cycles);
    v_cycle(worker, finest);
    residual = sqrt(team_sum(worker, find_residual(worker, finest))) / finest->cells;
  }
  double error = distance_from_solution(worker, finest);
  require(error < RESIDUAL_GOAL, "the result is off the known solution by %g", error);
  if (worker > 0) return;
  printf("grid: %ld cells a side, %d cycles, largest error %.1e\n", finest->cells, cycles, error);
}

int main(int argc, char **argv) {
  Usage usage = {"grid", "cells along a side", 4, 1 << MAX_LEVELS, .power_of_two = true};
  Level *level = levels;
  for (long cells = parse_arguments(argc, argv, usage); cells >= 2; cells /= 2, level++) {
    long points = (cells + 1) * (cells + 1);
    level->cells = cells;
    level->u = allocate(points, sizeof(double));
    level->f = allocate(points, sizeof(double));
    level->residual = allocate(points, sizeof(double));
  }
  run_workers(work);
}
