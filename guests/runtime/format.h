/** What the parts of printf share: where the text goes, and one parsed conversion. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct Sink {
  void (*put)(struct Sink *sink, char character);
  /** How many characters came before the one being put. */
  size_t count;
} Sink;

typedef struct {
  bool left_justified, zero_padded, alternate;
  /** What stands before a number that is not negative: "", "+" or " ". */
  const char *plus;
  int width;
  /** Negative when there is none. */
  int precision;
  int operand_bytes;
  char letter;
} Conversion;

static inline void emit(Sink *sink, char character) {
  sink->put(sink, character);
  sink->count++;
}

int __format(Sink *sink, const char *format, va_list arguments);
void __format_double(Sink *sink, Conversion conversion, double value);

/** Emits what precedes a body of `length` characters. Returns the padding for __close_field to emit. */
long __open_field(Sink *sink, const Conversion *conversion, const char *prefix, long length);
void __close_field(Sink *sink, long padding);
