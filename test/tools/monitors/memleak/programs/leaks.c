/* Each lose_ function loses blocks in its own way, and each keep_ function only seems to. Sizes tell them apart. */
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define OWN __attribute__((noipa))
typedef struct Node { struct Node *next; } Node;
void *volatile slot, *volatile kept[8];
static struct { char first; void *pointer; } __attribute__((packed)) packed;

OWN void use(void *block) { *(volatile char *)block = 0; }
OWN void forget(void) { slot = NULL; }
OWN void drop(Node *node) { free(node); use(&packed); }
OWN Node *link_to(Node *next, size_t size) {
  Node *node = malloc(size);
  node->next = next;
  return node;
}

OWN void lose_local(void) { for (int i = 0; i < 3; i++) use(malloc(101)); use(&packed); }
OWN void lose_global(void) { slot = malloc(102); forget(); use(&packed); }
OWN void lose_child(void) { drop(link_to(malloc(103), 64)); use(&packed); }
OWN void lose_list(void) { slot = link_to(link_to(link_to(NULL, 16), 24), 104); forget(); use(&packed); }
OWN void lose_ring(void) {
  Node *first = link_to(NULL, 105);
  ((volatile Node *)first)->next = link_to(first, 105);
}
OWN void *lose_in_thread(void *unused) { slot = malloc(106); return unused; }
OWN void lose_resized(void) { slot = realloc(link_to(NULL, 8), 100007); forget(); use(&packed); }
OWN void lose_with_mapping(void) {
  void *volatile *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *page = malloc(108);
  munmap((void *)page, 4096);
}
OWN void lose_with_slack(void) {
  void **table = slot = malloc(8);
  table[malloc_usable_size(table) / 8 - 1] = malloc(109);
  forget();
  use(&packed);
}

OWN void keep_interior(void) { kept[0] = (char *)malloc(201) + 100; kept[1] = (long *)malloc(202) - 1; }
OWN void keep_tagged(void) { kept[2] = (void *)((uintptr_t)malloc(203) | 3); }
OWN void keep_packed(void) { packed.pointer = malloc(204); }
OWN void keep_through_pipe(void) {
  int ends[2];
  void *block = malloc(205);
  if (pipe(ends) || write(ends[1], &block, 8) != 8 || read(ends[0], (void *)&kept[3], 8) != 8) abort();
}
OWN void keep_through_realloc(void) {
  void **table = NULL;
  for (size_t size = 8, i = 0; size < 1 << 20; size *= 4, i++) {
    table = realloc(table, size);
    table[i] = malloc(206);
  }
  kept[4] = realloc(table, 1 << 10);
}
OWN void keep_aligned(void) { if (posix_memalign((void **)&kept[5], 64, 207)) abort(); }
OWN void *keep_on_stack(void *ready) {
  void *block = malloc(208);
  pthread_barrier_wait(ready);
  pause();
  return block;
}

int main(int argc, char **argv) {
  pthread_t thread;
  if (argc == 1) {
    lose_local(), lose_global(), lose_child(), lose_list(), lose_ring(), lose_resized(), lose_with_mapping();
    lose_with_slack();
    pthread_create(&thread, NULL, lose_in_thread, NULL);
    pthread_join(thread, NULL);
    forget();
  }
  static pthread_barrier_t ready;
  pthread_barrier_init(&ready, NULL, 2);
  pthread_create(&thread, NULL, keep_on_stack, &ready);
  keep_interior(), keep_tagged(), keep_packed(), keep_through_pipe(), keep_through_realloc(), keep_aligned();
  pthread_barrier_wait(&ready);
  puts("done");
}
