/**
 * stdout and stderr. Each call holds its stream throughout, so the output of two threads never interleaves.
 * stdout is written after any call that finishes a line, and stderr after every call.
 */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "format.h"

enum { BUFFER_BYTES = 1024 };

struct Stream {
  Sink sink;
  pthread_mutex_t lock;
  bool write_due, failed;
  size_t buffered;
  char buffer[BUFFER_BYTES];
};

/* All zeros, so that they take no room in the file. */
static FILE output, errors;
FILE *const stdout = &output;
FILE *const stderr = &errors;

static void drain(FILE *stream) {
  int descriptor = stream == stdout ? STDOUT_FILENO : STDERR_FILENO;
  for (size_t done = 0; done < stream->buffered && !stream->failed;) {
    ssize_t written = write(descriptor, stream->buffer + done, stream->buffered - done);
    stream->failed = written < 0;
    done += written;
  }
  stream->buffered = 0;
}

static void put_in_stream(Sink *sink, char character) {
  FILE *stream = (FILE *)sink;
  if (stream->buffered == BUFFER_BYTES) drain(stream);
  stream->buffer[stream->buffered++] = character;
  stream->write_due |= character == '\n';
}

static void begin_call(FILE *stream) {
  pthread_mutex_lock(&stream->lock);
  stream->sink = (Sink){.put = put_in_stream};
  stream->write_due = stream == stderr;
  stream->failed = false;
}

/** False if a write failed during the call. */
static bool end_call(FILE *stream) {
  if (stream->write_due) drain(stream);
  bool succeeded = !stream->failed;
  pthread_mutex_unlock(&stream->lock);
  return succeeded;
}

int fflush(FILE *stream) {
  /* NULL means every stream, and stderr never holds anything back. */
  if (!stream) stream = stdout;
  begin_call(stream);
  drain(stream);
  return end_call(stream) ? 0 : EOF;
}

size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict stream) {
  begin_call(stream);
  for (size_t i = 0; i < size * count; i++) put_in_stream(&stream->sink, ((const char *)items)[i]);
  return end_call(stream) && size > 0 ? count : 0;
}

int fputc(int character, FILE *stream) {
  unsigned char byte = character;
  return fwrite(&byte, 1, 1, stream) == 1 ? byte : EOF;
}

int putchar(int character) { return fputc(character, stdout); }

int fputs(const char *restrict text, FILE *restrict stream) {
  size_t length = strlen(text);
  return fwrite(text, 1, length, stream) == length ? 0 : EOF;
}

int puts(const char *text) {
  begin_call(stdout);
  while (*text) put_in_stream(&stdout->sink, *text++);
  put_in_stream(&stdout->sink, '\n');
  return end_call(stdout) ? 0 : EOF;
}

int vfprintf(FILE *restrict stream, const char *restrict format, va_list arguments) {
  begin_call(stream);
  int length = __format(&stream->sink, format, arguments);
  return end_call(stream) ? length : EOF;
}

int vprintf(const char *restrict format, va_list arguments) { return vfprintf(stdout, format, arguments); }

int fprintf(FILE *restrict stream, const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vfprintf(stream, format, arguments);
  va_end(arguments);
  return length;
}

int printf(const char *restrict format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vprintf(format, arguments);
  va_end(arguments);
  return length;
}
