/**
 * Deliberately flawed: two threads pay out of one account under Dekker's lock, written with no fences. That is
 * right under sequential consistency. With store buffers, each can read the other's flag before its own is visible.
 * Given the argument "fenced", the lock is right under both.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "common.h"

enum { CASHIERS = 2, OPENING_BALANCE = 100000, LINE_BYTES = 32 };

static struct {
  _Alignas(LINE_BYTES) volatile int wants;
  int paid;
} cashiers[CASHIERS];

static _Alignas(LINE_BYTES) volatile int turn;
static _Alignas(LINE_BYTES) volatile int balance = OPENING_BALANCE;
static int requests;
static bool fenced;
static atomic_int arrived;

static void ask(int self) {
  cashiers[self].wants = 1;
  if (fenced) atomic_thread_fence(memory_order_seq_cst);
}

static void lock(int self) {
  int other = 1 - self;
  for (ask(self); cashiers[other].wants;) {
    if (turn == self) continue;
    cashiers[self].wants = 0;
    while (turn != self) continue;
    ask(self);
  }
}

static void unlock(int self) {
  turn = 1 - self;
  cashiers[self].wants = 0;
}

static void *serve(void *number) {
  int self = (int)(intptr_t)number;
  int paid = 0;
  for (arrived++; arrived < CASHIERS;) sched_yield();
  for (; paid < requests; paid++) {
    lock(self);
    balance = balance - 1;
    unlock(self);
  }
  cashiers[self].paid = paid;
  return NULL;
}

int main(int argc, char **argv) {
  fenced = argc > 1 && strcmp(argv[1], "fenced") == 0;
  while (next_byte() >= 0) requests++;
  pthread_t second;
  pthread_create(&second, NULL, serve, (void *)1);
  serve(0);
  pthread_join(second, NULL);

  int paid = cashiers[0].paid + cashiers[1].paid;
  char line[80];
  snprintf(line, sizeof line, "Paid out %d and debited %d.", paid, OPENING_BALANCE - balance);
  say(line);
  if (paid > OPENING_BALANCE - balance) marker();
  return 0;
}
