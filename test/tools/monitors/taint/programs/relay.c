/**
 * `relay flawed` takes a handler's address from its input: through a misaligned copy, to another thread, which calls it.
 * `relay sound` uses its input as programs may: as indices, sizes and selectors.
 */
#include <ctype.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
  char name[40];
  void (*handler)(void);
  char note[24];
} Request;

static void greet(void) { puts("greeted"); }
static void wave(void) { puts("waved"); }

__attribute__((noipa)) static void fill(Request *request, const char *from, size_t size) {
  memcpy(request, from, size);
  __asm__ volatile("");
}

__attribute__((noipa)) static void *dispatch(void *request) {
  ((Request *)request)->handler();
  return NULL;
}

static int by_text(const void *left, const void *right) { return strcmp(*(char **)left, *(char **)right); }

static void digest(char *input, Request *request) {
  static void (*const handlers[])(void) = {greet, wave};
  char *words[32], line[200];
  int count = 0;
  for (char *word = strtok(input, " \n"); word && count < 32; word = strtok(NULL, " \n")) {
    size_t size = strtoul(word, NULL, 10) % 5000 + strlen(word) + 1;
    char scratch[size];
    words[count++] = strcpy(realloc(malloc(size), 2 * size), strcpy(scratch, word));
    switch (toupper(word[0])) {
      case 'A': greet(); break;
      case 'B': wave(); break;
      case 'C': puts("c"); break;
      case 'D': putchar('d'); break;
      case 'E': printf("%.*f", word[1] % 8, atof(word + 1)); break;
      default: request->handler = handlers[word[0] & 1];
    }
  }
  qsort(words, count, sizeof *words, by_text);
  for (int i = 0; i < count; i++) snprintf(line, sizeof line, "%*s", i, words[i]), free(words[i]);
}

int main(int, char **argv) {
  static char input[256];
  int flawed = strcmp(argv[1], "flawed") == 0;
  if (read(STDIN_FILENO, input, sizeof input - 1) < 0) return 1;
  Request *request = malloc(sizeof *request);
  request->handler = greet;
  fill(request, input + 3, flawed ? sizeof *request : sizeof request->name);
  if (!flawed) digest(input, request);
  pthread_t thread;
  pthread_create(&thread, NULL, dispatch, request);
  return pthread_join(thread, NULL);
}
