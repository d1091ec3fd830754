/**
 * Molecular dynamics of a Lennard-Jones liquid in a periodic box, over all pairs. A worker pairs each of its
 * molecules with the half of the others that follow it, sums the forces privately, and then adds them to the
 * molecules under their locks.
 * Check: energy and momentum are conserved.
 */
#include "common.h"

enum { STEPS = 20 };

/* In units where a molecule's mass, its diameter and the depth of its potential well are 1. */
static const double TIME_STEP = 0.003, SPACING = 1.1, SPEED = 3;

typedef struct {
  Fixed x, y, z;
} FixedVector;

typedef struct {
  Vector position, velocity;
  FixedVector force;
  pthread_mutex_t lock;
} Molecule;

typedef struct {
  double energy;
  Vector momentum;
} Conserved;

static long count, lattice_side;
static Molecule *molecules;
static double box_side, cutoff;

static void initialise(Range mine) {
  for (long i = mine.begin; i < mine.end; i++) {
    Vector site = {i % lattice_side, i / lattice_side % lattice_side, i / lattice_side / lattice_side};
    molecules[i].position = plus_scaled(scaled(site, SPACING), random_vector(i), 0.1);
    molecules[i].velocity = scaled(random_vector(count + i), SPEED);
    pthread_mutex_init(&molecules[i].lock, NULL);
  }
}

/** The offset to the nearest periodic image. No molecule drifts far enough to need two corrections. */
static inline double nearest_image(double offset) {
  if (fabs(offset) <= box_side / 2) return offset;
  return offset > 0 ? offset - box_side : offset + box_side;
}

static inline double potential(double distance_squared) {
  double inverse_sixth = 1 / (distance_squared * distance_squared * distance_squared);
  return 4 * inverse_sixth * (inverse_sixth - 1);
}

/** The repulsive force, divided by the distance. */
static inline double repulsion(double distance_squared) {
  double inverse_sixth = 1 / (distance_squared * distance_squared * distance_squared);
  return 24 * inverse_sixth * (2 * inverse_sixth - 1) / distance_squared;
}

/** Adds the forces between molecule i and its partners to `forces`, and returns their potential energy. */
static double interact(long i, Vector *restrict forces) {
  /* With an even count, opposite molecules would otherwise both claim their pair. */
  long partners = (count - 1) / 2 + (count % 2 == 0 && i < count / 2);
  /* Measuring from here keeps energy from jumping when a pair crosses the cutoff. */
  double energy = 0, at_cutoff = potential(square(cutoff));
  for (long j = i; partners > 0; partners--) {
    if (++j == count) j = 0;
    Vector offset = minus(molecules[i].position, molecules[j].position);
    offset = (Vector){nearest_image(offset.x), nearest_image(offset.y), nearest_image(offset.z)};
    double distance_squared = length_squared(offset);
    if (distance_squared >= square(cutoff)) continue;
    Vector force = scaled(offset, repulsion(distance_squared));
    forces[i] = plus(forces[i], force);
    forces[j] = minus(forces[j], force);
    energy += potential(distance_squared) - at_cutoff;
  }
  return energy;
}

static void add_force(Molecule *molecule, Vector force) {
  pthread_mutex_lock(&molecule->lock);
  molecule->force.x += to_fixed(force.x);
  molecule->force.y += to_fixed(force.y);
  molecule->force.z += to_fixed(force.z);
  pthread_mutex_unlock(&molecule->lock);
}

/** Returns the potential energy of this worker's pairs. */
static double find_forces(Range mine, Vector *forces) {
  for (long i = mine.begin; i < mine.end; i++) molecules[i].force = (FixedVector){0};
  barrier();
  double energy = 0;
  for (long i = mine.begin; i < mine.end; i++) energy += interact(i, forces);
  /* Starting from its own molecules keeps the workers from queueing at the same lock. */
  for (long step = 0; step < count; step++) {
    long i = (mine.begin + step) % count;
    if (length_squared(forces[i]) != 0) add_force(&molecules[i], forces[i]);
    forces[i] = (Vector){0};
  }
  barrier();
  return energy;
}

static void kick(Range mine, double time) {
  for (Molecule *molecule = molecules + mine.begin; molecule < molecules + mine.end; molecule++) {
    FixedVector sum = molecule->force;
    Vector force = {from_fixed(sum.x), from_fixed(sum.y), from_fixed(sum.z)};
    molecule->velocity = plus_scaled(molecule->velocity, force, time);
  }
}

static void drift(Range mine, double time) {
  for (Molecule *molecule = molecules + mine.begin; molecule < molecules + mine.end; molecule++) {
    molecule->position = plus_scaled(molecule->position, molecule->velocity, time);
  }
}

/** The averages over all molecules. */
static Conserved measure(int worker, Range mine, double potential_energy) {
  Conserved sum = {.energy = potential_energy};
  for (long i = mine.begin; i < mine.end; i++) {
    sum.energy += length_squared(molecules[i].velocity) / 2;
    sum.momentum = plus(sum.momentum, molecules[i].velocity);
  }
  sum.energy = team_sum(worker, sum.energy) / count;
  sum.momentum.x = team_sum(worker, sum.momentum.x) / count;
  sum.momentum.y = team_sum(worker, sum.momentum.y) / count;
  sum.momentum.z = team_sum(worker, sum.momentum.z) / count;
  return sum;
}

static void work(int worker) {
  Range mine = share_of(count, worker);
  Vector *forces = allocate(count, sizeof(Vector));
  initialise(mine);
  double potential_energy = find_forces(mine, forces);
  Conserved before = measure(worker, mine, potential_energy);

  for (int step = 0; step < STEPS; step++) {
    kick(mine, TIME_STEP / 2);
    drift(mine, TIME_STEP);
    potential_energy = find_forces(mine, forces);
    kick(mine, TIME_STEP / 2);
  }

  Conserved after = measure(worker, mine, potential_energy);
  double gained = length(minus(after.momentum, before.momentum));
  require(gained < 1e-10, "momentum changed by %g a molecule", gained);
  gained = after.energy - before.energy;
  require(fabs(gained) < 2e-3, "energy changed by %g a molecule", gained);
  potential_energy = team_sum(worker, potential_energy) / count;
  if (worker > 0) return;
  printf("molecules: %ld molecules, %d steps, potential energy %.6f each\n", count, STEPS, potential_energy);
}

int main(int argc, char **argv) {
  count = parse_arguments(argc, argv, (Usage){"molecules", "molecules", .min_size = 16, .max_size = 1 << 15});
  while (lattice_side * lattice_side * lattice_side < count) lattice_side++;
  box_side = lattice_side * SPACING;
  /* Beyond half the box, a molecule would meet two images of another. */
  cutoff = lesser(3, box_side / 2);
  molecules = allocate(count, sizeof(Molecule));
  run_workers(work);
}
