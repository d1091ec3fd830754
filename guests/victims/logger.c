/** Deliberately flawed: it formats a log entry with the user's own text as the format. */
#include <stdio.h>
#include <unistd.h>

#include "common.h"

enum { LINE_BYTES = 64 };

int is_owner;
char entry[LINE_BYTES];

SEPARATE void log_line(void) {
  char line[LINE_BYTES] = "";
  if (read(STDIN_FILENO, line, LINE_BYTES - 1) > 0) snprintf(entry, sizeof entry, line);
}

int main(void) {
  log_line();
  if (is_owner) marker();
  say("Logged.");
  return 0;
}
