/** Parsing integers. */
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>

enum { MAX_BASE = 36 };

typedef struct {
  unsigned long magnitude;
  bool negative, overflowed;
} Parsed;

static int digit_value(char character) {
  if (character >= '0' && character <= '9') return character - '0';
  if (character >= 'a' && character <= 'z') return character - 'a' + 10;
  if (character >= 'A' && character <= 'Z') return character - 'A' + 10;
  return MAX_BASE;
}

static Parsed parse(const char *text, char **end, int base) {
  Parsed number = {0};
  if (end) *end = (char *)text;
  if (base < 0 || base == 1 || base > MAX_BASE) {
    errno = EINVAL;
    return number;
  }

  while (*text == ' ' || (*text >= '\t' && *text <= '\r')) text++;
  if (*text == '+' || *text == '-') number.negative = *text++ == '-';
  bool hex_prefix = text[0] == '0' && (text[1] == 'x' || text[1] == 'X') && digit_value(text[2]) < 16;
  if (base == 0) base = hex_prefix ? 16 : *text == '0' ? 8 : 10;
  if (base == 16 && hex_prefix) text += 2;

  for (int digit; (digit = digit_value(*text++)) < base;) {
    number.overflowed |= __builtin_mul_overflow(number.magnitude, base, &number.magnitude);
    number.overflowed |= __builtin_add_overflow(number.magnitude, digit, &number.magnitude);
    if (end) *end = (char *)text;
  }
  return number;
}

long strtol(const char *restrict text, char **restrict end, int base) {
  Parsed number = parse(text, end, base);
  if (number.overflowed || number.magnitude > (unsigned long)LONG_MAX + number.negative) {
    errno = ERANGE;
    return number.negative ? LONG_MIN : LONG_MAX;
  }
  return number.negative ? -number.magnitude : number.magnitude;
}

unsigned long strtoul(const char *restrict text, char **restrict end, int base) {
  Parsed number = parse(text, end, base);
  if (number.overflowed) {
    errno = ERANGE;
    return ULONG_MAX;
  }
  return number.negative ? -number.magnitude : number.magnitude;
}

long atol(const char *text) { return strtol(text, NULL, 10); }

int atoi(const char *text) { return strtol(text, NULL, 10); }
