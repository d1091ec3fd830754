/**
 * Deliberately flawed: an account, driven by one-letter commands. Its nickname overflows into a flag, and its
 * motto into the pointer through which its note is written. The argument `heap` puts it there.
 */
#include <stdlib.h>
#include <string.h>

#include "common.h"

typedef struct {
  _Alignas(64) char nickname[8];
  long is_owner;
  void (*greet)(void);
  char own_note[8];
  char motto[16];
  char *note;
} Account;

OPENS_GROUP("greetings") void greet_guest(void) { say("Hello, guest."); }
JOINS_GROUP("greetings") void greet_owner(void) { marker(); }

/* Only one in the middle is used, so a write that strays by a few lines lands somewhere harmless. */
Account accounts[8];

SEPARATE void put_initial(Account *account, char initial) { account->note[0] = initial; }

SEPARATE void obey(Account *account, int command) {
  switch (command) {
    case 'n': receive(account->nickname); break;
    case 'm': receive(account->motto); break;
    case 'w': receive(account->note); break;
    case 'p': put_initial(account, next_byte()); break;
    case 'g': account->is_owner ? greet_owner() : account->greet(); break;
  }
}

int main(int argc, char **argv) {
  bool on_heap = argc > 1 && strcmp(argv[1], "heap") == 0;
  Account *account = on_heap ? aligned_alloc(_Alignof(Account), sizeof(Account)) : &accounts[4];
  *account = (Account){.greet = greet_guest, .note = account->own_note};
  for (int command; (command = next_byte()) >= 0;) obey(account, command);
  return 0;
}
