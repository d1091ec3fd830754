/** Deliberately flawed: a token overflows into the jmp_buf through which the parser reports errors. */
#include <setjmp.h>

#include "common.h"

static struct {
  char token[32];
  jmp_buf on_error;
} parser;

SEPARATE void parse_number(void) {
  receive(parser.token);
  if (parser.token[0] < '0' || parser.token[0] > '9') longjmp(parser.on_error, 1);
}

int main(void) {
  if (setjmp(parser.on_error)) {
    say("That is not a number.");
    return 0;
  }
  parse_number();
  say("That is a number.");
  return 0;
}
