/** The victims' marker, input and output. */
#include "common.h"

#include <stdio.h>
#include <unistd.h>

enum { MARKER_STATUS = 42 };

SEPARATE void marker(void) {
  say("MARKER REACHED");
  _exit(MARKER_STATUS);
}

SEPARATE int next_byte(void) {
  unsigned char byte;
  return read(STDIN_FILENO, &byte, 1) == 1 ? byte : -1;
}

SEPARATE size_t receive(void *buffer) {
  int length = next_byte();
  ssize_t count = length > 0 ? read(STDIN_FILENO, buffer, length) : 0;
  return count > 0 ? count : 0;
}

SEPARATE void say(const char *line) {
  puts(line);
  fflush(stdout);
}
