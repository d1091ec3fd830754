/** Deliberately flawed: a note overflows its buffer, on a stack that is linked executable. */
#include "common.h"

enum { NOTE_BYTES = 32 };

SEPARATE void take_note(void) {
  char note[NOTE_BYTES];
  if (receive(note) > 0) say("Noted.");
}

int main(void) {
  take_note();
  say("Goodbye.");
  return 0;
}
