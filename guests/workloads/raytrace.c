/**
 * A ray tracer for a field of shiny spheres on a chequered floor, with shadows and reflections. The scene and
 * its tree of bounding boxes are shared and only read; tiles of the image are tasks, and idle workers steal
 * them.
 * Checks: every pixel is drawn once, and a sample is unchanged when traced without the tree, with each hit
 * confirmed to lie on its sphere.
 */
#include "common.h"

enum { TILE = 4, MAX_BOUNCES = 3, SAMPLES = 32, PIXELS_PER_SPHERE = 16, FLOOR = -1, SKY = -2 };

/* The field covers the unit square of the plane z = 0. */
static const Vector EYE = {0.5, -0.35, 0.75}, AHEAD = {0, 0.8, -0.6}, RIGHT = {1, 0, 0}, UP = {0, 0.6, 0.8};
static const Vector TO_SUN = {0.48, -0.36, 0.8};
static const double VIEW_WIDTH = 0.8, AMBIENT = 0.2, SHININESS = 0.4, MIN_DISTANCE = 1e-9;

typedef struct {
  Vector centre;
  double radius, albedo;
} Sphere;

typedef struct {
  Vector origin, direction;
} Ray;

typedef struct {
  double distance;
  /** A sphere's index, FLOOR or SKY. */
  long object;
} Hit;

typedef struct {
  float brightness;
  int times_drawn;
} Pixel;

typedef Hit Search(const Ray *ray);

static long side, sphere_count, spheres_per_row;
static Pixel *image;
static Sphere *spheres;

/* A complete binary tree: node n has children 2n and 2n + 1, and node sphere_count + i bounds sphere i. */
static Bounds *tree;

/** Packs together every other bit. Spheres lie in Z order, so each subtree covers a compact area. */
static long even_bits(long bits) { return bits ? bits % 2 + 2 * even_bits(bits / 4) : 0; }

static void place_sphere(long index) {
  double spacing = 1.0 / spheres_per_row;
  double radius = spacing * (0.3 + 0.2 * random_centred(3 * sphere_count + index));
  Vector site = {even_bits(index) + 0.5, even_bits(index / 2) + 0.5, 0.6};
  Vector centre = scaled(plus_scaled(site, random_vector(index), 0.2), spacing);
  Vector corner = {radius, radius, radius};
  spheres[index] = (Sphere){centre, radius, 0.7 + 0.5 * random_centred(4 * sphere_count + index)};
  tree[sphere_count + index] = (Bounds){minus(centre, corner), plus(centre, corner)};
}

static Bounds enclose(Bounds a, Bounds b) {
  return (Bounds){{lesser(a.low.x, b.low.x), lesser(a.low.y, b.low.y), lesser(a.low.z, b.low.z)},
                  {greater(a.high.x, b.high.x), greater(a.high.y, b.high.y), greater(a.high.z, b.high.z)}};
}

static void build_scene(int worker) {
  Range mine = share_of(sphere_count, worker);
  for (long i = mine.begin; i < mine.end; i++) place_sphere(i);
  for (long width = sphere_count / 2; width > 0; width /= 2) {
    barrier();
    mine = share_of(width, worker);
    for (long n = width + mine.begin; n < width + mine.end; n++) {
      tree[n] = enclose(tree[2 * n], tree[2 * n + 1]);
    }
  }
}

static Hit hit_background(const Ray *ray) {
  double distance = -ray->origin.z / ray->direction.z;
  return ray->direction.z < 0 && distance > MIN_DISTANCE ? (Hit){distance, FLOOR} : (Hit){INFINITY, SKY};
}

static inline void try_sphere(const Ray *ray, long index, Hit *nearest) {
  Vector to_centre = minus(spheres[index].centre, ray->origin);
  double along = dot(to_centre, ray->direction);
  double half_chord_squared = square(spheres[index].radius) - length_squared(to_centre) + square(along);
  if (half_chord_squared < 0) return;
  double distance = along - sqrt(half_chord_squared);
  if (distance > MIN_DISTANCE && distance < nearest->distance) *nearest = (Hit){distance, index};
}

static Hit search_tree(const Ray *ray) {
  Hit nearest = hit_background(ray);
  Vector reciprocal_direction = reciprocal(ray->direction);
  long pending[32], waiting = 0;
  pending[waiting++] = 1;
  while (waiting > 0) {
    long node = pending[--waiting];
    if (node >= sphere_count) {
      try_sphere(ray, node - sphere_count, &nearest);
    } else if (crosses(&tree[node], ray->origin, reciprocal_direction, nearest.distance)) {
      pending[waiting++] = 2 * node + 1;
      pending[waiting++] = 2 * node;
    }
  }
  return nearest;
}

static Hit search_every_sphere(const Ray *ray) {
  Hit nearest = hit_background(ray);
  for (long i = 0; i < sphere_count; i++) try_sphere(ray, i, &nearest);
  if (nearest.object >= 0) {
    const Sphere *sphere = &spheres[nearest.object];
    Vector point = plus_scaled(ray->origin, ray->direction, nearest.distance);
    double error = fabs(length(minus(point, sphere->centre)) - sphere->radius);
    require(error < 1e-9, "a hit on sphere %ld is %g off its surface", nearest.object, error);
  }
  return nearest;
}

static double floor_albedo(Vector point) {
  return (long)(floor(8 * point.x) + floor(8 * point.y)) % 2 ? 0.9 : 0.3;
}

static double trace(Ray ray, int bounces, Search *search) {
  Hit hit = search(&ray);
  if (hit.object == SKY) return 0.6 + 0.4 * ray.direction.z;

  Vector point = plus_scaled(ray.origin, ray.direction, hit.distance);
  Vector normal = hit.object == FLOOR ? (Vector){0, 0, 1} : unit(minus(point, spheres[hit.object].centre));
  double sunlight = dot(normal, TO_SUN);
  if (sunlight < 0 || search(&(Ray){point, TO_SUN}).object != SKY) sunlight = 0;
  double light = AMBIENT + (1 - AMBIENT) * sunlight;
  if (hit.object == FLOOR) return floor_albedo(point) * light;

  double matte = spheres[hit.object].albedo * light;
  if (bounces == 0) return matte;
  Ray reflected = {point, plus_scaled(ray.direction, normal, -2 * dot(ray.direction, normal))};
  return (1 - SHININESS) * matte + SHININESS * trace(reflected, bounces - 1, search);
}

static float trace_pixel(long column, long row, Search *search) {
  double across = VIEW_WIDTH * ((column + 0.5) / side - 0.5), down = VIEW_WIDTH * ((row + 0.5) / side - 0.5);
  Ray ray = {EYE, unit(plus_scaled(plus_scaled(AHEAD, RIGHT, across), UP, -down))};
  return trace(ray, MAX_BOUNCES, search);
}

static void draw_tile(int, Task tile) {
  for (long row = tile.first * TILE; row < (tile.first + 1) * TILE; row++) {
    for (long column = tile.second * TILE; column < (tile.second + 1) * TILE; column++) {
      Pixel *pixel = &image[row * side + column];
      pixel->brightness = trace_pixel(column, row, search_tree);
      pixel->times_drawn++;
    }
  }
}

static void check_sample(int worker) {
  for (int sample = worker; sample < SAMPLES; sample += workers) {
    long at = random_bits(sample) % (side * side);
    double expected = trace_pixel(at % side, at / side, search_every_sphere), drawn = image[at].brightness;
    require(fabs(drawn - expected) < 1e-6, "pixel %ld is %g, but %g without the tree", at, drawn, expected);
  }
}

static void work(int worker) {
  build_scene(worker);
  long tiles_wide = side / TILE;
  Range mine = share_of(tiles_wide * tiles_wide, worker);
  for (long i = mine.begin; i < mine.end; i++) push_task(worker, (Task){i / tiles_wide, i % tiles_wide});
  run_tasks(worker, draw_tile);

  check_sample(worker);
  double brightness = 0;
  mine = share_of(side * side, worker);
  for (long at = mine.begin; at < mine.end; at++) {
    require(image[at].times_drawn == 1, "pixel %ld was drawn %d times", at, image[at].times_drawn);
    brightness += image[at].brightness;
  }
  brightness = team_sum(worker, brightness) / (side * side);
  if (worker > 0) return;
  printf("raytrace: %ld pixels a side, %ld spheres, brightness %.6f\n", side, sphere_count, brightness);
}

int main(int argc, char **argv) {
  Usage usage = {"raytrace", "pixels along a side", 8, 4096, .multiple_of = TILE};
  side = parse_arguments(argc, argv, usage);
  spheres_per_row = 2;
  while (square(2 * spheres_per_row) * PIXELS_PER_SPHERE <= side * side) spheres_per_row *= 2;
  sphere_count = spheres_per_row * spheres_per_row;
  image = allocate(side * side, sizeof(Pixel));
  spheres = allocate(sphere_count, sizeof(Sphere));
  tree = allocate(2 * sphere_count, sizeof(Bounds));
  run_workers(work);
}
