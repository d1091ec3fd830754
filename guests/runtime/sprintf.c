/** Formatting into a string. */
#include <stdint.h>
#include <stdio.h>

#include "format.h"

typedef struct {
  Sink sink;
  char *text;
  size_t size;
} StringSink;

static void put_in_string(Sink *sink, char character) {
  StringSink *string = (StringSink *)sink;
  if (sink->count + 1 < string->size) string->text[sink->count] = character;
}

int vsnprintf(char *restrict text, size_t size, const char *restrict format, va_list arguments) {
  StringSink string = {{.put = put_in_string}, text, size};
  int length = __format(&string.sink, format, arguments);
  if (size > 0) text[string.sink.count < size ? string.sink.count : size - 1] = '\0';
  return length;
}

int vsprintf(char *restrict text, const char *restrict format, va_list arguments) {
  return vsnprintf(text, SIZE_MAX, format, arguments);
}

int snprintf(char *restrict text, size_t size, const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return length;
}

int sprintf(char *restrict text, const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsprintf(text, format, arguments);
  va_end(arguments);
  return length;
}
