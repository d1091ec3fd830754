/**
 * Deliberately flawed: one thread checks a shared length and then copies that many bytes, while another sets
 * the length from each byte of input. Only a change between the check and the copy overflows the buffer.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "common.h"

enum { BUFFER_BYTES = 32 };

static char message[256];
static _Atomic size_t length;
static _Atomic int finished;

SEPARATE void store(const char *) {}

SEPARATE void copy_if_it_fits(void) {
  char buffer[BUFFER_BYTES];
  bool fits = length <= BUFFER_BYTES;
  /* Stands for the work that a real program does between the two. */
  sched_yield();
  if (fits) store(memcpy(buffer, message, length));
}

static void *keep_copying(void *) {
  while (!finished) copy_if_it_fits();
  return NULL;
}

int main(void) {
  receive(message);
  pthread_t copier;
  pthread_create(&copier, NULL, keep_copying, NULL);
  for (int next; (next = next_byte()) >= 0; sched_yield()) length = next;
  finished = 1;
  pthread_join(copier, NULL);
  say("Copied.");
  return 0;
}
