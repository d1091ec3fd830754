/** Prints every kind of printf conversion, for comparison with glibc. */
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>

#define EACH(item, array) for (size_t item = 0; item < sizeof(array) / sizeof *(array); item++)

static const char *const FLAGS[] = {"", "-", "0", "+", " ", "#", "-0", "+0#", "+ "};
static const char *const SIZES[] = {"", "1", "12", ".0", ".1", ".17", "14.4"};

#define PRINT_ALL(letters, values)                                            \
  EACH(letter, letters) EACH(flag, FLAGS) EACH(size, SIZES) {                 \
    char format[32];                                                          \
    sprintf(format, "[%%%s%s%s]", FLAGS[flag], SIZES[size], letters[letter]); \
    fputs(format, stdout);                                                    \
    int length = 0;                                                           \
    EACH(value, values) length += printf(format, values[value]);              \
    printf(" %d\n", length);                                                  \
  }

static void print_integers(void) {
  const char *narrow[] = {"d", "i", "u", "o", "x", "X", "hd", "hu", "hhd", "hhx"};
  const char *wide[] = {"ld", "lld", "lu", "lo", "zx", "jd", "td"};
  const int ints[] = {0, 1, -1, 8, 200, 40000, INT_MAX, INT_MIN};
  const long longs[] = {0, -1, 1L << 40, LONG_MAX, LONG_MIN};
  PRINT_ALL(narrow, ints)
  PRINT_ALL(wide, longs)
}

static void print_doubles(void) {
  const char *letters[] = {"f", "e", "g", "F", "E", "G"};
  const double ties[] = {0.5, 1.5, 2.5, 0.25, 0.75, 0.05, 9.5, 99.96, 0.000099999996};
  const double extremes[] = {0, -0.0, -1, 1e-5, 123456789, 1e100, DBL_TRUE_MIN, INFINITY, -INFINITY, NAN};
  PRINT_ALL(letters, ties)
  PRINT_ALL(letters, extremes)
  printf("%f %.1100f %.800e %g\n", DBL_MAX, DBL_TRUE_MIN, 2 * DBL_MIN - DBL_TRUE_MIN, 999999.5);

  union { uint64_t bits; double value; } random = {1};
  for (int i = 0; i < 300; i++) {
    random.bits = random.bits * 0x9e3779b97f4a7c15 + 1;
    printf("%.17g %.*e %.*f\n", random.value, i % 20, random.value, i % 9, (int)random.bits / 4096.0);
  }
}

static void print_text(void) {
  const char *letters[] = {"s"}, *strings[] = {"", "a", "longer than the field"};
  PRINT_ALL(letters, strings)
  printf("[%c|%3c|%-3c|%%|%*d|%*d|%.*s]\n", 'a', 'b', 'c', 5, 1, -5, 2, -1, "all");
  printf("[%p|%p|%12p|%-12p]\n", NULL, (void *)0x1234, (void *)0xabc, (void *)0xabc);
  putchar('x');
  puts("");
}

static void print_counts(void) {
  signed char bytes[2] = {-1, -1};
  short halves[2] = {-1, -1};
  int words[2] = {-1, -1};
  long whole = -1;
  snprintf(NULL, 0, "%300d%hhn%70000d%hn.%n.%ln", 1, bytes, 2, halves, words, &whole);
  printf("%d %d %d %d %d %d %ld\n", bytes[0], bytes[1], halves[0], halves[1], words[0], words[1], whole);

  for (size_t size = 0; size < 8; size++) {
    char text[] = "########";
    int length = snprintf(text, size, "%s", "abcde");
    printf("%d %s %c\n", length, text, text[size]);
  }
}

int main(void) {
  print_integers();
  print_doubles();
  print_text();
  print_counts();
  fprintf(stderr, "to %s", "stderr");
  printf("an unfinished line is written at exit");
  return 3;
}
