/** The printf language: parsing conversions, and formatting everything but floating point. */
#include <stdint.h>
#include <string.h>

#include "format.h"

static void emit_repeated(Sink *sink, char character, long count) {
  while (count-- > 0) emit(sink, character);
}

long __open_field(Sink *sink, const Conversion *conversion, const char *prefix, long length) {
  long padding = conversion->width - length - (long)strlen(prefix);
  if (!conversion->left_justified && !conversion->zero_padded) emit_repeated(sink, ' ', padding);
  while (*prefix) emit(sink, *prefix++);
  if (conversion->left_justified) return padding;
  if (conversion->zero_padded) emit_repeated(sink, '0', padding);
  return 0;
}

void __close_field(Sink *sink, long padding) { emit_repeated(sink, ' ', padding); }

static void format_text(Sink *sink, Conversion conversion, const char *text, size_t length) {
  conversion.zero_padded = false;
  long padding = __open_field(sink, &conversion, "", length);
  while (length--) emit(sink, *text++);
  __close_field(sink, padding);
}

static void format_string(Sink *sink, Conversion conversion, const char *text) {
  if (!text) text = "(null)";
  size_t limit = conversion.precision < 0 ? SIZE_MAX : (size_t)conversion.precision;
  format_text(sink, conversion, text, strnlen(text, limit));
}

static void format_digits(Sink *sink, Conversion conversion, const char *prefix, uint64_t value, int base) {
  const char *alphabet = conversion.letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
  char digits[22];
  int count = 0;
  for (; value != 0; value /= base) digits[count++] = alphabet[value % base];

  int length = conversion.precision < 0 ? 1 : conversion.precision;
  if (length <= count) length = count + (base == 8 && conversion.alternate);
  if (conversion.precision >= 0) conversion.zero_padded = false;
  long padding = __open_field(sink, &conversion, prefix, length);
  emit_repeated(sink, '0', length - count);
  while (count > 0) emit(sink, digits[--count]);
  __close_field(sink, padding);
}

static void format_integer(Sink *sink, Conversion conversion, va_list *arguments) {
  bool wide = conversion.operand_bytes == 8;
  uint64_t operand = wide ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned);
  int unused_bits = 64 - 8 * conversion.operand_bytes;
  uint64_t value = operand << unused_bits >> unused_bits;
  int64_t signed_value = (int64_t)(operand << unused_bits) >> unused_bits;
  bool marked = conversion.alternate && value != 0;

  switch (conversion.letter) {
    case 'u': return format_digits(sink, conversion, "", value, 10);
    case 'o': return format_digits(sink, conversion, "", value, 8);
    case 'x': return format_digits(sink, conversion, marked ? "0x" : "", value, 16);
    case 'X': return format_digits(sink, conversion, marked ? "0X" : "", value, 16);
  }
  if (signed_value < 0) format_digits(sink, conversion, "-", -(uint64_t)signed_value, 10);
  else format_digits(sink, conversion, conversion.plus, value, 10);
}

static void format_pointer(Sink *sink, Conversion conversion, const void *pointer) {
  if (pointer) format_digits(sink, conversion, "0x", (uintptr_t)pointer, 16);
  else format_text(sink, conversion, "(nil)", strlen("(nil)"));
}

static void store_count(void *target, int bytes, size_t count) {
  if (bytes == 1) *(int8_t *)target = count;
  else if (bytes == 2) *(int16_t *)target = count;
  else if (bytes == 4) *(int32_t *)target = count;
  else *(int64_t *)target = count;
}

static bool skip(const char **format, char character) {
  if (**format != character) return false;
  ++*format;
  return true;
}

static int parse_amount(const char **format, va_list *arguments) {
  if (skip(format, '*')) return va_arg(*arguments, int);
  int amount = 0;
  while (**format >= '0' && **format <= '9') amount = 10 * amount + (*(*format)++ - '0');
  return amount;
}

static int parse_operand_bytes(const char **format) {
  if (skip(format, 'h')) return skip(format, 'h') ? 1 : 2;
  if (skip(format, 'l')) {
    skip(format, 'l');
    return 8;
  }
  return skip(format, 'z') || skip(format, 'j') || skip(format, 't') ? 8 : 4;
}

/** Leaves `format` at the conversion's letter. */
static Conversion parse_conversion(const char **format, va_list *arguments) {
  Conversion conversion = {.plus = ""};
  for (;;) {
    if (skip(format, '-')) conversion.left_justified = true;
    else if (skip(format, '0')) conversion.zero_padded = true;
    else if (skip(format, '#')) conversion.alternate = true;
    else if (skip(format, '+')) conversion.plus = "+";
    else if (skip(format, ' ')) conversion.plus = *conversion.plus ? conversion.plus : " ";
    else break;
  }
  conversion.width = parse_amount(format, arguments);
  if (conversion.width < 0) {
    conversion.left_justified = true;
    conversion.width = -conversion.width;
  }
  conversion.precision = skip(format, '.') ? parse_amount(format, arguments) : -1;
  conversion.operand_bytes = parse_operand_bytes(format);
  conversion.letter = **format;
  return conversion;
}

/** False for a conversion that the runtime lacks. */
static bool convert(Sink *sink, Conversion conversion, va_list *arguments) {
  switch (conversion.letter) {
    case 'd': case 'i': case 'u': case 'o': case 'x': case 'X':
      format_integer(sink, conversion, arguments);
      return true;
    case 'e': case 'E': case 'f': case 'F': case 'g': case 'G':
      __format_double(sink, conversion, va_arg(*arguments, double));
      return true;
    case 'c':
      format_text(sink, conversion, &(char){va_arg(*arguments, int)}, 1);
      return true;
    case 's':
      format_string(sink, conversion, va_arg(*arguments, const char *));
      return true;
    case 'p':
      format_pointer(sink, conversion, va_arg(*arguments, void *));
      return true;
    case 'n':
      store_count(va_arg(*arguments, void *), conversion.operand_bytes, sink->count);
      return true;
    case '%':
      emit(sink, '%');
      return true;
    default:
      return false;
  }
}

int __format(Sink *sink, const char *format, va_list arguments) {
  for (; *format; format++) {
    if (!skip(&format, '%')) emit(sink, *format);
    else if (!convert(sink, parse_conversion(&format, &arguments), &arguments)) return -1;
  }
  return sink->count;
}
