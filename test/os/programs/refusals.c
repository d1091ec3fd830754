/** Asks for things that drem lacks, and for a reservation that it cannot protect. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>

int main(void) {
  int on = 1;
  prctl(PR_SET_SECCOMP, 1, 0, 0, 0);
  setsockopt(socket(AF_INET, SOCK_STREAM, 0), SOL_SOCKET, SO_TIMESTAMP, &on, sizeof on);
  socket(AF_INET6, SOCK_STREAM, 0);
  fcntl(0, F_GETLEASE);
  syscall(462, 0, 0, 0);

  long size = 128L << 30;
  volatile char *area = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  area[0] = 1;
  area[size - 1] = 2;
  return area[0] + area[size - 1];
}
