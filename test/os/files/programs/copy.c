/** copy [FROM [TO]], with the standard streams for what is left out. */
#include <fcntl.h>
#include <locale.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv) {
  // These make glibc probe for files outside the sandbox.
  setlocale(LC_ALL, "en_US.UTF-8");
  tzset();

  int from = argc > 1 ? open(argv[1], O_RDONLY) : STDIN_FILENO;
  if (from < 0) return perror("from"), 1;
  int to = argc > 2 ? creat(argv[2], 0644) : STDOUT_FILENO;
  if (to < 0) return perror("to"), 1;
  char chunk[10000];
  for (ssize_t count; (count = read(from, chunk, sizeof chunk)) > 0;) {
    if (write(to, chunk, count) != count) return perror("write"), 1;
  }
}
