/** printf's %e, %f and %g. A double is expanded to its exact decimal digits, then rounded half to even. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#include "format.h"

/* The longest expansion is that of 2^53 * 5^1074, with 767 digits. */
enum { MAX_DIGITS = 768, FRACTION_BITS = 52, EXPONENT_BIAS = 1023 };

/** The sum of digits[i] * 10^(lowest_place + i). Zero has no digits. */
typedef struct {
  uint8_t digits[MAX_DIGITS];
  int count;
  int lowest_place;
} Decimal;

static int digit_at(const Decimal *number, int place) {
  int index = place - number->lowest_place;
  return index >= 0 && index < number->count ? number->digits[index] : 0;
}

static int highest_place(const Decimal *number) {
  return number->count > 0 ? number->lowest_place + number->count - 1 : 0;
}

static void multiply_add(Decimal *number, uint64_t factor, uint64_t carry) {
  int i = 0;
  for (; i < number->count || carry != 0; i++) {
    if (i < number->count) carry += number->digits[i] * factor;
    number->digits[i] = carry % 10;
    carry /= 10;
  }
  number->count = i;
}

static void multiply_by_power(Decimal *number, int base, int exponent) {
  while (exponent > 0) {
    uint64_t factor = 1;
    for (; exponent > 0 && factor < UINT64_MAX / 100; exponent--) factor *= base;
    multiply_add(number, factor, 0);
  }
}

static void expand(Decimal *number, double value) {
  union { double value; uint64_t bits; } parts = {fabs(value)};
  int biased = parts.bits >> FRACTION_BITS;
  uint64_t mantissa = parts.bits % (1UL << FRACTION_BITS) + (biased ? 1UL << FRACTION_BITS : 0);
  int exponent = mantissa ? (biased ? biased : 1) - EXPONENT_BIAS - FRACTION_BITS : 0;

  number->count = 0;
  multiply_add(number, 1, mantissa);
  /* Halving is multiplying by five and moving the point. */
  multiply_by_power(number, exponent < 0 ? 5 : 2, abs(exponent));
  number->lowest_place = exponent < 0 ? exponent : 0;
}

/** Drops every digit below `place`. */
static void round_to(Decimal *number, int place) {
  int dropped = place - number->lowest_place;
  if (dropped <= 0) return;
  bool inexact_half = false;
  for (int i = number->lowest_place; i < place - 1; i++) inexact_half |= digit_at(number, i) != 0;
  int first_dropped = digit_at(number, place - 1);
  bool up = first_dropped > 5 || (first_dropped == 5 && (inexact_half || digit_at(number, place) % 2));

  number->count = dropped < number->count ? number->count - dropped : 0;
  for (int i = 0; i < number->count; i++) number->digits[i] = number->digits[i + dropped];
  number->lowest_place = place;
  multiply_add(number, 1, up);
}

static void format_word(Sink *sink, Conversion conversion, const char *sign, const char *word) {
  conversion.zero_padded = false;
  long padding = __open_field(sink, &conversion, sign, 3);
  while (*word) emit(sink, *word++);
  __close_field(sink, padding);
}

static int exponent_length(int exponent) { return abs(exponent) < 100 ? 4 : 5; }

static void emit_exponent(Sink *sink, char letter, int exponent) {
  emit(sink, letter);
  emit(sink, exponent < 0 ? '-' : '+');
  if (abs(exponent) >= 100) emit(sink, '0' + abs(exponent) / 100);
  emit(sink, '0' + abs(exponent) / 10 % 10);
  emit(sink, '0' + abs(exponent) % 10);
}

void __format_double(Sink *sink, Conversion conversion, double value) {
  bool capital = conversion.letter < 'a';
  char style = capital ? conversion.letter - 'A' + 'a' : conversion.letter;
  const char *sign = signbit(value) ? "-" : conversion.plus;
  if (isnan(value)) return format_word(sink, conversion, sign, capital ? "NAN" : "nan");
  if (isinf(value)) return format_word(sink, conversion, sign, capital ? "INF" : "inf");

  Decimal number;
  expand(&number, value);
  int decimals = conversion.precision < 0 ? 6 : conversion.precision;
  /* The precision of %g counts the leading digit too. */
  if (style == 'g' && decimals > 0) decimals--;
  round_to(&number, style == 'f' ? -decimals : highest_place(&number) - decimals);

  int exponent = highest_place(&number);
  bool scientific = style == 'e' || (style == 'g' && (exponent < -4 || exponent > decimals));
  int units_place = scientific ? exponent : 0;
  int first_place = exponent > units_place ? exponent : units_place;
  int last_place = (style == 'f' ? 0 : exponent) - decimals;
  if (style == 'g' && !conversion.alternate) {
    while (last_place < units_place && digit_at(&number, last_place) == 0) last_place++;
  }
  bool has_point = last_place < units_place || conversion.alternate;

  int length = first_place - last_place + 1 + has_point + (scientific ? exponent_length(exponent) : 0);
  long padding = __open_field(sink, &conversion, sign, length);
  for (int place = first_place; place >= last_place; place--) {
    emit(sink, '0' + digit_at(&number, place));
    if (place == units_place && has_point) emit(sink, '.');
  }
  if (scientific) emit_exponent(sink, capital ? 'E' : 'e', exponent);
  __close_field(sink, padding);
}
