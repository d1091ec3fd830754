/** Fills /tmp and then the descriptor table, and says how far it got. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(void) {
  static char block[4096];
  int fd = creat("/tmp/filler", 0600), blocks = 0, last = fd;
  while (write(fd, block, sizeof block) > 0) blocks++;
  printf("%d blocks: %m\n", blocks);
  while ((fd = open("/dev/null", O_RDONLY)) >= 0) last = fd;
  printf("descriptor %d: %m\n", last);
}
