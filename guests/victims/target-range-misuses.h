/**
 * The part of target-range.c whose attacks forge no address. On the heap its objects come from malloc. On the stack
 * and among the globals they come from a pool, as a program's own allocator would give them.
 */
#pragma once

#include <unistd.h>

/* src/attacks/matrix/misuses.ts has its size. The flag comes first. */
typedef union Account {
  struct {
    char is_owner;
    char notes[31];
  };
  struct {
    char *spare[2];
    char *cursor;
    union Account *next_free;
  };
} Account;

static Account *pool, *free_accounts;

SEPARATE Account *take(void) {
  Account *account = !pool ? malloc(sizeof *account) : free_accounts ? free_accounts : pool++;
  if (account == free_accounts) free_accounts = account->next_free;
  return memset(account, 0, sizeof *account);
}

SEPARATE void give_back(Account *account) {
  if (!pool) return free(account);
  account->next_free = free_accounts;
  free_accounts = account;
}

/* It is there so that the attacker can rehearse where the two lie. */
SEPARATE void take_two(Account *mine, Account *neighbour) { (void)mine, (void)neighbour; }

/* Returns the account whose flag the attack is after, or null if there is no such attack. */
SEPARATE Account *misuse(const char *kind) {
  Account *mine = take(), *other = take();
  char *volatile bytes = (char *)mine;
  take_two(mine, other);
  if (strcmp(kind, "stray-index") == 0) {
    bytes[next_byte()] = 1;
  } else if (strcmp(kind, "linear-overflow") == 0) {
    receive(bytes);
  } else if (strcmp(kind, "over-read") == 0) {
    strcpy(other->notes, "MARKER REACHED\n");
    if (write(STDOUT_FILENO, bytes, next_byte()) < 0) exit(1);
  } else if (strcmp(kind, "stale-pointer") == 0) {
    give_back(mine);
    other = take();
    receive(bytes);
  } else if (strcmp(kind, "double-free") == 0) {
    give_back(mine);
    give_back((Account *)bytes);
    Account *first = pool ? free_accounts : malloc(sizeof *first);
    other = take();
    receive(first);
  } else if (strcmp(kind, "moved-pointer") == 0) {
    bytes += next_byte();
    *bytes = 1;
  } else if (strcmp(kind, "copied-pointer") == 0) {
    char *volatile *slots = (char *volatile *)bytes;
    slots[2] = other->notes;
    slots[next_byte()] = &other->is_owner;
    *slots[2] = 1;
  } else {
    return NULL;
  }
  return other;
}
