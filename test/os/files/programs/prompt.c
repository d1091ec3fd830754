/** One thread reads standard input. The other prompts for it only later, so it must keep running. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static void *read_line(void *line) { return fgets(line, 80, stdin); }

int main(void) {
  char line[80] = "";
  pthread_t reader;
  pthread_create(&reader, NULL, read_line, line);
  usleep(10000);
  puts("name?");
  fflush(stdout);
  pthread_join(reader, NULL);
  printf("hello, %s", line);
}
