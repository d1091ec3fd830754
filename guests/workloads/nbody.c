/**
 * Barnes-Hut simulation of a star cluster. Each step, the workers insert bodies into one octree, locking only
 * the cell they change, and then each walks that tree for a run of neighbouring bodies. The tree's shape
 * depends on the positions alone, not on the order of insertion.
 * Checks: the tree holds every body, and the accelerations of a sample agree with direct sums.
 */
#include "common.h"

enum { STEPS = 2, OCTANTS = 8, SAMPLES = 16, SHARED_DEPTH = 3 };

static const double TIME_STEP = 0.025, SOFTENING = 0.05, OPENING_ANGLE = 0.8;

/** A body, or a cell seen from afar. The whole cluster has mass 1. */
typedef struct {
  Vector position;
  double mass;
  long bodies;
  /** The side of a cell's cube; zero for a body. */
  double side;
} Node;

typedef struct {
  Node node;
  Vector velocity, acceleration;
} Body;

typedef struct {
  Node node;
  Node *_Atomic children[OCTANTS];
  Vector centre;
  pthread_mutex_t lock;
} Cell;

static long count;
static Body *bodies;
static Cell *cells, *root;
static long cell_capacity;
static _Atomic long cells_used;

static bool is_cell(const Node *node) { return node && node->side > 0; }

/** For use after a barrier, when the tree no longer changes. */
static Node *child_of(const Node *cell, int octant) {
  return atomic_load_explicit(&((Cell *)cell)->children[octant], memory_order_relaxed);
}

/** A ball that is densest at its centre and turns about the z axis. */
static void initialise(Range mine) {
  for (long i = mine.begin; i < mine.end; i++) {
    double fraction = random_centred(3 * count + i) + 0.5;
    Vector position = scaled(unit(random_vector(i)), 0.05 + fraction + 2 * square(square(fraction)));
    bodies[i].node = (Node){.position = position, .mass = 1.0 / count, .bodies = 1};
    bodies[i].velocity = scaled((Vector){-position.y, position.x, 0}, 1 / (1 + length_squared(position)));
  }
}

static Cell *new_cell(Vector centre, double side) {
  long index = cells_used++;
  require(index < cell_capacity, "the tree needs more than %ld cells", cell_capacity);
  cells[index] = (Cell){.node.side = side, .centre = centre, .lock = PTHREAD_MUTEX_INITIALIZER};
  return &cells[index];
}

static int octant_of(const Cell *cell, const Node *body) {
  Vector offset = minus(body->position, cell->centre);
  return (offset.x > 0) | (offset.y > 0) << 1 | (offset.z > 0) << 2;
}

/** A new cell for one octant of `parent`, holding the body that was there. */
static Cell *cell_around(const Cell *parent, int octant, Node *body) {
  Vector direction = {octant & 1 ? 1 : -1, octant & 2 ? 1 : -1, octant & 4 ? 1 : -1};
  Cell *cell = new_cell(plus_scaled(parent->centre, direction, parent->node.side / 4), parent->node.side / 2);
  cell->children[octant_of(cell, body)] = body;
  return cell;
}

static void insert(Node *body) {
  for (Cell *cell = root;;) {
    int octant = octant_of(cell, body);
    if (!is_cell(cell->children[octant])) {
      pthread_mutex_lock(&cell->lock);
      /* Another worker may have filled or split the octant in the meantime. */
      Node *occupant = cell->children[octant];
      if (!occupant) cell->children[octant] = body;
      else if (!is_cell(occupant)) cell->children[octant] = &cell_around(cell, octant, occupant)->node;
      pthread_mutex_unlock(&cell->lock);
      if (!occupant) return;
    }
    cell = (Cell *)cell->children[octant];
  }
}

/** Finds a cell's mass and centre of mass, and those of any cells below it that still lack them. */
static void summarise(Node *cell) {
  Vector moment = {0};
  for (int octant = 0; octant < OCTANTS; octant++) {
    Node *child = child_of(cell, octant);
    if (!child) continue;
    if (child->bodies == 0) summarise(child);
    moment = plus_scaled(moment, child->position, child->mass);
    cell->mass += child->mass;
    cell->bodies += child->bodies;
  }
  cell->position = scaled(moment, 1 / cell->mass);
}

/** Deals out the subtrees that start `depth` levels down. Returns how many have been dealt so far. */
static int summarise_subtrees(int worker, Node *node, int depth, int dealt) {
  if (!is_cell(node)) return dealt;
  if (depth == 0) {
    if (dealt % workers == worker) summarise(node);
    return dealt + 1;
  }
  for (int octant = 0; octant < OCTANTS; octant++) {
    dealt = summarise_subtrees(worker, child_of(node, octant), depth - 1, dealt);
  }
  return dealt;
}

static void build_tree(int worker, Range mine) {
  double reach = 0;
  for (long i = mine.begin; i < mine.end; i++) reach = worse(reach, length_squared(bodies[i].node.position));
  reach = sqrt(team_max(worker, reach));
  if (worker == 0) {
    cells_used = 0;
    root = new_cell((Vector){0}, 2 * reach);
  }
  barrier();
  for (long i = mine.begin; i < mine.end; i++) insert(&bodies[i].node);
  barrier();
  summarise_subtrees(worker, &root->node, SHARED_DEPTH, 0);
  barrier();
  if (worker == 0) summarise(&root->node);
  barrier();
  require(root->node.bodies == count, "the tree holds %ld of %ld bodies", root->node.bodies, count);
}

/** Softening makes a body's pull on itself zero, so nobody has to skip it. */
static inline Vector pull(Vector offset, double mass) {
  double softened = length_squared(offset) + square(SOFTENING);
  return scaled(offset, mass / (softened * sqrt(softened)));
}

static void add_pull_of_cell(const Node *cell, Body *body) {
  for (int octant = 0; octant < OCTANTS; octant++) {
    const Node *child = child_of(cell, octant);
    if (!child) continue;
    Vector offset = minus(child->position, body->node.position);
    if (square(child->side) > square(OPENING_ANGLE) * length_squared(offset)) add_pull_of_cell(child, body);
    else body->acceleration = plus(body->acceleration, pull(offset, child->mass));
  }
}

/** Accelerates the bodies whose ranks in tree order are `mine`. `rank` is that of the node's first body. */
static void accelerate(Node *node, long rank, Range mine) {
  if (rank >= mine.end || rank + node->bodies <= mine.begin) return;
  if (!is_cell(node)) {
    Body *body = (Body *)node;
    body->acceleration = (Vector){0};
    add_pull_of_cell(&root->node, body);
    return;
  }
  for (int octant = 0; octant < OCTANTS; octant++) {
    Node *child = child_of(node, octant);
    if (!child) continue;
    accelerate(child, rank, mine);
    rank += child->bodies;
  }
}

static void check_sample(int worker) {
  double errors = 0, magnitudes = 0;
  for (int sample = worker; sample < SAMPLES; sample += workers) {
    const Body *body = &bodies[sample * count / SAMPLES];
    Vector exact = {0};
    for (long i = 0; i < count; i++) {
      exact = plus(exact, pull(minus(bodies[i].node.position, body->node.position), bodies[i].node.mass));
    }
    errors += length(minus(body->acceleration, exact));
    magnitudes += length(exact);
  }
  errors = team_sum(worker, errors);
  double error = errors / team_sum(worker, magnitudes);
  require(error < 0.05, "accelerations are off their direct sums by %.1f%%", 100 * error);
}

/** Returns the kinetic energy of the bodies moved. */
static double advance(Range mine) {
  double energy = 0;
  for (Body *body = bodies + mine.begin; body < bodies + mine.end; body++) {
    body->velocity = plus_scaled(body->velocity, body->acceleration, TIME_STEP);
    body->node.position = plus_scaled(body->node.position, body->velocity, TIME_STEP);
    energy += body->node.mass * length_squared(body->velocity) / 2;
  }
  return energy;
}

static void work(int worker) {
  Range mine = share_of(count, worker);
  initialise(mine);
  double energy = 0;
  for (int step = 1; step <= STEPS; step++) {
    build_tree(worker, mine);
    accelerate(&root->node, 0, mine);
    barrier();
    if (step == STEPS) check_sample(worker);
    energy = advance(mine);
  }
  energy = team_sum(worker, energy);
  if (worker == 0) printf("nbody: %ld bodies, %d steps, kinetic energy %.8f\n", count, STEPS, energy);
}

int main(int argc, char **argv) {
  count = parse_arguments(argc, argv, (Usage){"nbody", "bodies", .min_size = 64, .max_size = 1 << 20});
  /* A tree of random points has about half as many cells as bodies. */
  cell_capacity = 2 * count;
  bodies = allocate(count, sizeof(Body));
  cells = allocate(cell_capacity, sizeof(Cell));
  run_workers(work);
}
