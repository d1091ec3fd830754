/** Prints the results of string, parsing, sorting, jump and clock functions, for comparison with glibc. */
#include <errno.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define EACH(item, array) for (size_t item = 0; item < sizeof(array) / sizeof *(array); item++)

static int sign(int value) { return (value > 0) - (value < 0); }

static long offset_in(const char *text, const char *found) { return found ? found - text : -1; }

static void move_bytes(void) {
  for (int to = 0; to <= 9; to++) {
    for (int from = 0; from <= 9; from++) {
      _Alignas(8) char text[] = "abcdefghijklmnopqrstuvwxyz0123456789";
      _Alignas(8) char copy[] = "...............................";
      memcpy(copy + to, text + from, 19);
      memmove(text + to, text + from, 19);
      printf("%s %s ", copy, text);
      puts(memset(text + to, '#', 3 * from));
    }
  }
}

static void search_strings(void) {
  const char *words[] = {"", "a", "ab", "abab", "b", "ba\xff", "\xff"};
  EACH(i, words) EACH(j, words) {
    const char *a = words[i], *b = words[j];
    printf("%d %d %d %zu %zu", sign(strcmp(a, b)), sign(strncmp(a, b, 2)), sign(memcmp(a, b, 1)),
           strcspn(a, b), strnlen(a, j));
    printf(" %ld %ld %ld %ld", offset_in(a, strstr(a, b)), offset_in(a, strchr(a, *b)),
           offset_in(a, strrchr(a, *b)), offset_in(a, memchr(a, *b, strlen(a))));
    char joined[16], padded[] = "########";
    strncpy(padded, a, j);
    printf(" %s ", strdup(strcat(strcpy(joined, a), b)));
    fwrite(padded, 1, sizeof padded - 1, stdout);
    putchar('\n');
  }
}

static void parse_numbers(void) {
  const char *texts[] = {"", "-", " \t+12x", "-17", "0x1F", "0x", "0xg", "017", "09", "zZ",
                         "9223372036854775807", "9223372036854775808", "-9223372036854775808",
                         "-9223372036854775809", "18446744073709551615", "18446744073709551616"};
  const int bases[] = {0, 2, 10, 16, 36};
  EACH(i, texts) EACH(j, bases) {
    char *end;
    errno = 0;
    long value = strtol(texts[i], &end, bases[j]);
    printf("%ld %td %d", value, end - texts[i], errno);
    errno = 0;
    unsigned long magnitude = strtoul(texts[i], NULL, bases[j]);
    printf(" %lu %d\n", magnitude, errno);
  }
  printf("%d %ld\n", atoi(" -42 apples"), atol("8589934592"));
}

static int compare_shorts(const void *a, const void *b) { return *(const short *)a - *(const short *)b; }

static void sort_numbers(void) {
  for (int count = 0; count < 40; count++) {
    short numbers[40];
    for (int i = 0; i < count; i++) numbers[i] = (i * i * 7 + count) % 23;
    qsort(numbers, count, sizeof *numbers, compare_shorts);
    for (int i = 0; i < count; i++) printf("%d ", numbers[i]);
    putchar('\n');
  }
}

static jmp_buf landing;

/* Takes over callee-saved registers of both kinds, and never gives them back. */
__attribute__((noipa)) static void leap(int value) {
  __asm__ volatile("li s1, 0; li s2, 0; li s11, 0; fmv.d.x fs0, zero" ::: "s1", "s2", "s11", "fs0");
  longjmp(landing, value);
}

__attribute__((noipa)) static int leap_and_land(int value) {
  switch (setjmp(landing)) {
    case 0: leap(value); return -1;
    case 1: return 1;
    case 7: return 7;
    default: return -2;
  }
}

__attribute__((noipa)) static void jump(long whole, double fraction) {
  for (int value = 0; value <= 7; value += 7) printf("%d %ld %g\n", leap_and_land(value), whole, fraction);
}

static void call_kernel(void) {
  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  printf("%d\n", nanosleep(&(struct timespec){0, 1000}, NULL));
  clock_gettime(CLOCK_MONOTONIC, &after);
  printf("%d\n", after.tv_sec > before.tv_sec || after.tv_nsec > before.tv_nsec);
  printf("%d\n", close(-1));
  perror("close");
  printf("%d\n", nanosleep(&(struct timespec){0, -1}, NULL));
  perror("nanosleep");
}

int main(void) {
  move_bytes();
  search_strings();
  parse_numbers();
  sort_numbers();
  jump(12345, 0.625);
  call_kernel();
}
