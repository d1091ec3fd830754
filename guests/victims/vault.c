/**
 * Deliberately flawed: a request overflows its buffer. The stack is not executable, so an attack must use
 * code that is already here, and the vault opens only after both of its keys have been turned.
 */
#include <string.h>
#include <unistd.h>

#include "common.h"

enum { REQUEST_BYTES = 32 };

static char last_request[REQUEST_BYTES + 1];
static int keys_turned;

SEPARATE void turn_first_key(void) {
  say("Turning the first key.");
  keys_turned |= 1;
}

SEPARATE void turn_second_key(void) {
  say("Turning the second key.");
  keys_turned |= 2;
}

SEPARATE void open_vault(void) {
  if (keys_turned == 3) marker();
}

/* Stands for system(). The only command that it knows is the marker. */
SEPARATE void run_command(const char *command) {
  if (strncmp(command, "marker", strlen("marker")) == 0) marker();
  _exit(1);
}

SEPARATE const char *read_request(void) {
  char request[REQUEST_BYTES] = "";
  receive(request);
  return memcpy(last_request, request, REQUEST_BYTES);
}

int main(void) {
  say(read_request());
  return 0;
}
