/**
 * Deliberately flawed: a session on the heap, driven by one-letter commands. Its name overflows into its
 * handler, it stays in use after it is freed, and a debugging command prints a pointer.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common.h"

typedef struct {
  char name[24];
  void (*handler)(void);
} Session;

OPENS_GROUP("handlers") void serve_guest(void) { say("Served a guest."); }
JOINS_GROUP("handlers") void serve_owner(void) { marker(); }

static Session *session;
static char *volatile memo;

SEPARATE void obey(int command) {
  switch (command) {
    case 'n': receive(session->name); break;
    case 's': session->handler(); break;
    case 'q': free(session); break;
    case 'm': receive(memo = malloc(sizeof(Session))); break;
    case 'd': printf("The handler is at %p.\n", (void *)session->handler); break;
  }
  fflush(stdout);
}

int main(void) {
  session = malloc(sizeof(Session));
  session->handler = serve_guest;
  for (int command; (command = next_byte()) >= 0;) obey(command);
  return 0;
}
