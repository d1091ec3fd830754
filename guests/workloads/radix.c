/**
 * Radix sort of 30-bit keys, ten bits a pass. Each worker counts its keys' digits, the team turns all the
 * histograms into one prefix sum, and each worker scatters its keys across the whole of the output.
 * Checks: the keys end in order, and a sum of their hashes has not changed.
 */
#include "common.h"

enum { DIGIT_BITS = 10, RADIX = 1 << DIGIT_BITS, KEY_BITS = 30 };

typedef uint32_t Key;

static long count;
static Key *keys, *spare_keys;

/* For each worker and digit: first how many keys it has, then where the next of them goes. */
static uint32_t (*histograms)[RADIX];

static _Atomic uint64_t hashes_before, hashes_after;

static unsigned digit_of(Key key, int shift) { return (key >> shift) % RADIX; }

static void initialise(Range mine) {
  uint64_t hashes = 0;
  for (long i = mine.begin; i < mine.end; i++) {
    keys[i] = random_bits(i) >> (64 - KEY_BITS);
    hashes += random_bits(keys[i]);
  }
  hashes_before += hashes;
}

/** Replaces counts by positions, ordered by digit and then by worker. A worker does a range of digits. */
static void sum_prefixes(int worker) {
  static long keys_in_range[MAX_WORKERS];
  Range digits = share_of(RADIX, worker);
  long total = 0;
  for (int owner = 0; owner < workers; owner++) {
    for (long digit = digits.begin; digit < digits.end; digit++) total += histograms[owner][digit];
  }
  keys_in_range[worker] = total;
  barrier();

  long position = 0;
  for (int earlier = 0; earlier < worker; earlier++) position += keys_in_range[earlier];
  for (long digit = digits.begin; digit < digits.end; digit++) {
    for (int owner = 0; owner < workers; owner++) {
      long owned = histograms[owner][digit];
      histograms[owner][digit] = position;
      position += owned;
    }
  }
}

static void sort_by_digit(int worker, const Key *from, Key *to, int shift) {
  Range mine = share_of(count, worker);
  uint32_t *histogram = histograms[worker];
  memset(histogram, 0, sizeof *histograms);
  for (long i = mine.begin; i < mine.end; i++) histogram[digit_of(from[i], shift)]++;
  barrier();
  sum_prefixes(worker);
  barrier();
  for (long i = mine.begin; i < mine.end; i++) to[histogram[digit_of(from[i], shift)]++] = from[i];
  barrier();
}

static void check(Range mine, const Key *sorted) {
  uint64_t hashes = 0;
  long descents = 0;
  for (long i = mine.begin; i < mine.end; i++) {
    descents += i > 0 && sorted[i - 1] > sorted[i];
    hashes += random_bits(sorted[i]);
  }
  require(descents == 0, "%ld keys are smaller than the one before", descents);
  hashes_after += hashes;
  barrier();
  require(hashes_after == hashes_before, "the sorted keys are not the original ones");
}

static void work(int worker) {
  initialise(share_of(count, worker));
  Key *current = keys, *next = spare_keys;
  for (int shift = 0; shift < KEY_BITS; shift += DIGIT_BITS) {
    sort_by_digit(worker, current, next, shift);
    Key *emptied = current;
    current = next;
    next = emptied;
  }
  check(share_of(count, worker), current);
  if (worker == 0) printf("radix: %ld keys, median %u\n", count, current[count / 2]);
}

int main(int argc, char **argv) {
  count = parse_arguments(argc, argv, (Usage){"radix", "keys", .min_size = 1, .max_size = 1 << 26});
  keys = allocate(count, sizeof(Key));
  spare_keys = allocate(count, sizeof(Key));
  histograms = allocate(workers, sizeof *histograms);
  run_workers(work);
}
