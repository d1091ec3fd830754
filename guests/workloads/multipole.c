/**
 * The fast multipole method in two dimensions: the field, sum of q / (z - position), at every one of a set of
 * charges. Workers sort the charges into a quadtree's leaves under locks, then own a run of boxes on each
 * level and read the expansions of nearby boxes, in a pass up the tree and a pass down.
 * Check: the fields at a sample of charges agree with direct sums.
 */
#include "common.h"

enum { TERMS = 14, CHARGES_PER_LEAF = 24, MAX_DEPTH = 8, SAMPLES = 16 };

/* On coarser levels, every box touches every other. */
enum { FIRST_LEVEL = 2 };

typedef struct Charge {
  Complex position, field;
  double strength;
  struct Charge *next_in_leaf;
} Charge;

typedef struct {
  /** The field of the box's own charges, far away: the sum of multipole[k] / (z - centre)^(k + 1). */
  Complex multipole[TERMS];
  /** The field, inside the box, of charges beyond its neighbours: the sum of local[k] (z - centre)^k. */
  Complex local[TERMS];
  Charge *charges;
  pthread_mutex_t lock;
} Box;

/** A box's place: level n cuts the unit square into 2^n columns and rows. */
typedef struct {
  int level, column, row;
} Place;

static long count;
static Charge *charges;
static int depth;
static Box *levels[MAX_DEPTH + 1];
static double binomials[2 * TERMS][2 * TERMS];

static long boxes_on(int level) { return 1L << 2 * level; }
static Place place_of(int level, long index) { return (Place){level, index % (1 << level), index >> level}; }
static Place parent_of(Place place) { return (Place){place.level - 1, place.column / 2, place.row / 2}; }
static Box *box_at(Place place) { return &levels[place.level][(place.row << place.level) + place.column]; }

static Complex centre_of(Place place) {
  return CMPLX(place.column + 0.5, place.row + 0.5) / (1 << place.level);
}

static Place child_of(Place place, int quadrant) {
  return (Place){place.level + 1, 2 * place.column + quadrant % 2, 2 * place.row + quadrant / 2};
}

static bool touching(Place a, Place b) { return abs(a.column - b.column) <= 1 && abs(a.row - b.row) <= 1; }

/** Lists a place and those that touch it. Returns how many there are. */
static int neighbourhood(Place place, Place found[static 9]) {
  int side = 1 << place.level, length = 0;
  for (int row = place.row - 1; row <= place.row + 1; row++) {
    for (int column = place.column - 1; column <= place.column + 1; column++) {
      if (row < 0 || row >= side || column < 0 || column >= side) continue;
      found[length++] = (Place){place.level, column, row};
    }
  }
  return length;
}

static void fill_powers(Complex powers[TERMS], Complex base) {
  powers[0] = 1;
  for (int k = 1; k < TERMS; k++) powers[k] = powers[k - 1] * base;
}

static void place_charge(long index) {
  Charge *charge = &charges[index];
  charge->position = random_complex(index) + CMPLX(0.5, 0.5);
  charge->strength = (1 + random_centred(2 * count + index)) / count;

  Complex in_leaves = charge->position * (1 << depth);
  Box *leaf = box_at((Place){depth, creal(in_leaves), cimag(in_leaves)});
  pthread_mutex_lock(&leaf->lock);
  /* Lists are kept in index order, so that sums over them do not depend on who arrived first. */
  Charge **link = &leaf->charges;
  while (*link && *link < charge) link = &(*link)->next_in_leaf;
  charge->next_in_leaf = *link;
  *link = charge;
  pthread_mutex_unlock(&leaf->lock);
}

static void expand_charges(Place leaf) {
  Box *box = box_at(leaf);
  for (const Charge *charge = box->charges; charge; charge = charge->next_in_leaf) {
    Complex term = charge->strength, offset = charge->position - centre_of(leaf);
    for (int k = 0; k < TERMS; k++, term *= offset) box->multipole[k] += term;
  }
}

static void merge_children(Place place) {
  Complex *merged = box_at(place)->multipole, shifts[TERMS];
  for (int quadrant = 0; quadrant < 4; quadrant++) {
    Place child = child_of(place, quadrant);
    const Complex *part = box_at(child)->multipole;
    fill_powers(shifts, centre_of(child) - centre_of(place));
    for (int n = 0; n < TERMS; n++) {
      for (int k = 0; k <= n; k++) merged[n] += binomials[n][k] * part[k] * shifts[n - k];
    }
  }
}

static void inherit_from_parent(Place place) {
  Complex *local = box_at(place)->local, shifts[TERMS];
  const Complex *inherited = box_at(parent_of(place))->local;
  fill_powers(shifts, centre_of(place) - centre_of(parent_of(place)));
  for (int n = 0; n < TERMS; n++) {
    for (int k = n; k < TERMS; k++) local[n] += binomials[k][n] * inherited[k] * shifts[k - n];
  }
}

/** Adds the multipole expansion of `source` to the local expansion of `target`. */
static void translate(Place source, Place target) {
  const Complex *multipole = box_at(source)->multipole;
  Complex *local = box_at(target)->local;
  Complex inverse = 1 / (centre_of(target) - centre_of(source)), terms[TERMS];
  fill_powers(terms, inverse);
  for (int k = 0; k < TERMS; k++) terms[k] *= multipole[k];

  Complex factor = inverse;
  for (int n = 0; n < TERMS; n++, factor *= -inverse) {
    Complex sum = 0;
    for (int k = 0; k < TERMS; k++) sum += binomials[n + k][n] * terms[k];
    local[n] += factor * sum;
  }
}

/** Takes in the boxes that were too near for the parent, but are far enough for this one. */
static void gather_distant_boxes(Place place) {
  Place near_parent[9];
  for (int i = neighbourhood(parent_of(place), near_parent); i-- > 0;) {
    for (int quadrant = 0; quadrant < 4; quadrant++) {
      Place source = child_of(near_parent[i], quadrant);
      if (!touching(source, place)) translate(source, place);
    }
  }
}

static inline Complex field_of(const Charge *source, const Charge *target) {
  if (source == target) return 0;
  Complex offset = target->position - source->position;
  return conj(offset) * (source->strength / norm_squared(offset));
}

static void evaluate_fields(Place leaf) {
  const Box *box = box_at(leaf);
  Place near[9];
  int near_count = neighbourhood(leaf, near);
  for (Charge *target = box->charges; target; target = target->next_in_leaf) {
    Complex field = 0, offset = target->position - centre_of(leaf);
    for (int k = TERMS - 1; k >= 0; k--) field = field * offset + box->local[k];
    for (int i = 0; i < near_count; i++) {
      for (const Charge *source = box_at(near[i])->charges; source; source = source->next_in_leaf) {
        field += field_of(source, target);
      }
    }
    target->field = field;
  }
}

static void initialise_lock(Place leaf) { pthread_mutex_init(&box_at(leaf)->lock, NULL); }

static void for_each_box(int worker, int level, void (*visit)(Place)) {
  Range mine = share_of(boxes_on(level), worker);
  for (long index = mine.begin; index < mine.end; index++) visit(place_of(level, index));
  barrier();
}

static void check_sample(int worker) {
  for (int sample = worker; sample < SAMPLES; sample += workers) {
    long index = sample * count / SAMPLES;
    Complex exact = 0;
    for (long i = 0; i < count; i++) exact += field_of(&charges[i], &charges[index]);
    /* The charges add up to about 1, and so does a typical field. */
    double error = sqrt(norm_squared(charges[index].field - exact));
    require(error < 1e-5, "the field at charge %ld is off its direct sum by %g", index, error);
  }
}

static void work(int worker) {
  Range mine = share_of(count, worker);
  for_each_box(worker, depth, initialise_lock);
  for (long i = mine.begin; i < mine.end; i++) place_charge(i);
  barrier();

  for_each_box(worker, depth, expand_charges);
  for (int level = depth - 1; level >= FIRST_LEVEL; level--) for_each_box(worker, level, merge_children);
  for (int level = FIRST_LEVEL; level <= depth; level++) {
    if (level > FIRST_LEVEL) for_each_box(worker, level, inherit_from_parent);
    for_each_box(worker, level, gather_distant_boxes);
  }
  for_each_box(worker, depth, evaluate_fields);

  check_sample(worker);
  double fields = 0;
  for (long i = mine.begin; i < mine.end; i++) fields += sqrt(norm_squared(charges[i].field));
  fields = team_sum(worker, fields);
  if (worker > 0) return;
  printf("multipole: %ld charges, depth %d, mean field %.8f\n", count, depth, fields / count);
}

int main(int argc, char **argv) {
  count = parse_arguments(argc, argv, (Usage){"multipole", "charges", .min_size = 16, .max_size = 1 << 20});
  charges = allocate(count, sizeof(Charge));
  depth = FIRST_LEVEL;
  while (boxes_on(depth) * CHARGES_PER_LEAF < count) depth++;
  for (int level = FIRST_LEVEL; level <= depth; level++) {
    levels[level] = allocate(boxes_on(level), sizeof(Box));
  }
  for (int n = 0; n < 2 * TERMS; n++) {
    binomials[n][0] = 1;
    for (int k = 1; k <= n; k++) binomials[n][k] = binomials[n - 1][k - 1] + binomials[n - 1][k];
  }
  run_workers(work);
}
