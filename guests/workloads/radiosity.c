/**
 * Hierarchical radiosity in a closed room with a glowing ceiling and a block that casts a shadow. Pairs of
 * patches are split until they are small for their distance, and then linked; light then bounces along the
 * links until it settles. Both phases are tasks that spawn tasks, which idle workers steal, and patches have
 * locks.
 * Check: the surfaces absorb as much light as the ceiling emits, which nothing in the method enforces.
 */
#include "common.h"

enum { FACES = 6, SURFACES = 2 * FACES, QUARTERS = 4, LINKS_PER_BATCH = 1024, MAX_BOUNCES = 40 };

static const Vector ROOM_CENTRE = {0.5, 0.5, 0.5}, BLOCK_CENTRE = {0.375, 0.625, 0.375};
static const double BLOCK_SIDE = 0.25, SETTLED = 1e-3;

typedef struct Patch Patch;

typedef struct Link {
  const Patch *source;
  /** The share of the source's radiosity that arrives as irradiance. */
  double form_factor;
  struct Link *next;
} Link;

/** A square that reaches `u` and `v` either way from its centre. */
struct Patch {
  Vector centre, u, v, normal;
  double area, emission, reflectance;
  /** The light that arrives over its own links and those of its ancestors. */
  double irradiance;
  /** The light that leaves. A bounce reads one of these and writes the other. */
  double radiosity[2];
  Patch *parent;

  /* Guards the rest. */
  pthread_mutex_t lock;
  Patch *quarters;
  Link *links;
  int quarters_lit;
};

static long fineness, patch_capacity;
static Patch *patches;
static _Atomic long patches_used = SURFACES;
static Bounds block;

static struct {
  _Alignas(LINE_BYTES) Link *batch;
  long links_made;
  Fixed absorbed;
} tallies[MAX_WORKERS];

/** Makes the faces of a cube. Their normals point out if `facing` is 1, and in if it is -1. */
static void make_cube(Patch *faces, Vector centre, double side, double facing) {
  static const Vector AXES[] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int face = 0; face < FACES; face++) {
    Vector outward = scaled(AXES[face / 2], face % 2 ? 1 : -1);
    faces[face] = (Patch){
        .centre = plus_scaled(centre, outward, side / 2),
        .u = scaled(AXES[(face / 2 + 1) % 3], side / 2),
        .v = scaled(AXES[(face / 2 + 2) % 3], side / 2),
        .normal = scaled(outward, facing),
        .area = square(side),
        .reflectance = 0.65 - 0.07 * face,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
  }
}

static void make_scene(void) {
  make_cube(patches, ROOM_CENTRE, 1, -1);
  make_cube(patches + FACES, BLOCK_CENTRE, BLOCK_SIDE, 1);
  patches[FACES - 1].emission = 1;
  /* A hair smaller than its faces, so that the block does not hide them. */
  Vector corner = scaled((Vector){1, 1, 1}, BLOCK_SIDE / 2 - 1e-9);
  block = (Bounds){minus(BLOCK_CENTRE, corner), plus(BLOCK_CENTRE, corner)};
}

/* Linking */

static Vector quarter_centre(const Patch *patch, int quarter) {
  return plus_scaled(plus_scaled(patch->centre, patch->u, quarter % 2 - 0.5), patch->v, quarter / 2 - 0.5);
}

static Patch *new_quarters(Patch *parent) {
  long first = atomic_fetch_add(&patches_used, QUARTERS);
  require(first + QUARTERS <= patch_capacity, "the room needs more than %ld patches", patch_capacity);
  for (int quarter = 0; quarter < QUARTERS; quarter++) {
    patches[first + quarter] = (Patch){
        .centre = quarter_centre(parent, quarter),
        .u = scaled(parent->u, 0.5),
        .v = scaled(parent->v, 0.5),
        .normal = parent->normal,
        .area = parent->area / QUARTERS,
        .emission = parent->emission,
        .reflectance = parent->reflectance,
        .parent = parent,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
  }
  return &patches[first];
}

static Patch *split(Patch *patch) {
  pthread_mutex_lock(&patch->lock);
  if (!patch->quarters) patch->quarters = new_quarters(patch);
  pthread_mutex_unlock(&patch->lock);
  return patch->quarters;
}

/** Whether any part of `other` is in front of `patch`. */
static bool faces(const Patch *patch, const Patch *other) {
  double reach = fabs(dot(patch->normal, other->u)) + fabs(dot(patch->normal, other->v));
  return dot(patch->normal, minus(other->centre, patch->centre)) + reach > 0;
}

static double visibility(const Patch *a, const Patch *b) {
  int clear = 0;
  for (int quarter = 0; quarter < QUARTERS; quarter++) {
    Vector from = quarter_centre(a, quarter), to = quarter_centre(b, quarter);
    clear += !crosses(&block, from, reciprocal(minus(to, from)), 1);
  }
  return (double)clear / QUARTERS;
}

/** The form factor between two patches, for each unit of the source's area. */
static double coupling(const Patch *a, const Patch *b) {
  Vector offset = minus(b->centre, a->centre);
  double distance_squared = length_squared(offset);
  double ahead_of_a = greater(dot(a->normal, offset), 0), ahead_of_b = greater(-dot(b->normal, offset), 0);
  double cosines = ahead_of_a * ahead_of_b / distance_squared;
  /* Treating the patches as discs, not points, keeps the estimate sound when they touch. */
  return visibility(a, b) * cosines / (M_PI * distance_squared + (a->area + b->area) / 2);
}

static void add_link(int worker, Patch *receiver, const Patch *source, double form_factor) {
  long slot = tallies[worker].links_made++ % LINKS_PER_BATCH;
  if (slot == 0) tallies[worker].batch = allocate(LINKS_PER_BATCH, sizeof(Link));
  Link *link = &tallies[worker].batch[slot];
  pthread_mutex_lock(&receiver->lock);
  *link = (Link){source, form_factor, receiver->links};
  receiver->links = link;
  pthread_mutex_unlock(&receiver->lock);
}

static double smallest_area(void) { return 1.0 / (4 * fineness); }

/** Links two patches, or leaves a task to split the larger. The choice depends on their geometry alone. */
static void connect(int worker, Patch *a, Patch *b) {
  if (!faces(a, b) || !faces(b, a)) return;
  Patch *larger = a->area >= b->area ? a : b, *smaller = larger == a ? b : a;
  double apparent_size = larger->area / (M_PI * length_squared(minus(a->centre, b->centre)));
  if (apparent_size * fineness > 1 && larger->area > smallest_area()) {
    push_task(worker, (Task){larger - patches, smaller - patches});
    return;
  }
  double per_area = coupling(a, b);
  if (per_area == 0) return;
  add_link(worker, a, b, per_area * b->area);
  add_link(worker, b, a, per_area * a->area);
}

static void refine(int worker, Task pair) {
  Patch *quarters = split(&patches[pair.first]), *other = &patches[pair.second];
  for (int quarter = 0; quarter < QUARTERS; quarter++) connect(worker, &quarters[quarter], other);
}

static void link_surfaces(int worker) {
  for (int pair = worker; pair < SURFACES * SURFACES; pair += workers) {
    int a = pair / SURFACES, b = pair % SURFACES;
    if (a < b) connect(worker, &patches[a], &patches[b]);
  }
  run_tasks(worker, refine);
}

/* Lighting */

/** Records a patch's new radiosity. Whoever finishes a parent's last quarter goes on to average them. */
static void set_radiosity(Patch *patch, int slot, double radiosity) {
  patch->radiosity[slot] = radiosity;
  Patch *parent = patch->parent;
  if (!parent) return;
  pthread_mutex_lock(&parent->lock);
  bool last = ++parent->quarters_lit % QUARTERS == 0;
  pthread_mutex_unlock(&parent->lock);
  if (!last) return;
  double sum = 0;
  for (int quarter = 0; quarter < QUARTERS; quarter++) sum += parent->quarters[quarter].radiosity[slot];
  set_radiosity(parent, slot, sum / QUARTERS);
}

static void light_patch(int worker, Task task) {
  Patch *patch = &patches[task.first];
  int slot = task.second;
  Fixed gathered = 0;
  for (const Link *link = patch->links; link; link = link->next) {
    gathered += to_fixed(link->form_factor * link->source->radiosity[!slot]);
  }
  patch->irradiance = from_fixed(gathered) + (patch->parent ? patch->parent->irradiance : 0);

  if (patch->quarters) {
    long first = patch->quarters - patches;
    for (int quarter = 0; quarter < QUARTERS; quarter++) push_task(worker, (Task){first + quarter, slot});
  } else {
    tallies[worker].absorbed += to_fixed(patch->area * (1 - patch->reflectance) * patch->irradiance);
    set_radiosity(patch, slot, patch->emission + patch->reflectance * patch->irradiance);
  }
}

/** Returns the light that the room absorbs after this bounce. */
static double bounce_light(int worker, int bounce) {
  tallies[worker].absorbed = 0;
  for (int surface = worker; surface < SURFACES; surface += workers) {
    push_task(worker, (Task){surface, bounce % 2});
  }
  run_tasks(worker, light_patch);
  return team_sum(worker, from_fixed(tallies[worker].absorbed));
}

static void work(int worker) {
  link_surfaces(worker);
  long links = team_sum(worker, tallies[worker].links_made);

  /* This first round only makes the ceiling glow. */
  double absorbed = bounce_light(worker, 0), before;
  int bounces = 0;
  do {
    require(bounces < MAX_BOUNCES, "the light has not settled after %d bounces", bounces);
    before = absorbed;
    absorbed = bounce_light(worker, ++bounces);
  } while (fabs(absorbed - before) > SETTLED);

  double emitted = 0;
  for (int i = 0; i < SURFACES; i++) emitted += patches[i].emission * patches[i].area;
  /* Form factors are estimates, and coarser patches make worse ones. */
  double tolerance = 0.03 + 0.2 / fineness;
  require(fabs(absorbed / emitted - 1) < tolerance, "the room emits %g but absorbs %g", emitted, absorbed);
  if (worker > 0) return;
  printf("radiosity: %ld patches, %ld links, %d bounces, %.4f%% of the light absorbed\n", patches_used, links,
         bounces, 100 * absorbed / emitted);
}

int main(int argc, char **argv) {
  Usage usage = {"radiosity", "one over the largest form factor", .min_size = 4, .max_size = 256};
  fineness = parse_arguments(argc, argv, usage);
  /* A leaf has over a quarter of the smallest area that is split, and a tree has under twice its leaves. */
  patch_capacity = SURFACES * 2 * QUARTERS / smallest_area();
  patches = allocate(patch_capacity, sizeof(Patch));
  make_scene();
  run_workers(work);
}
