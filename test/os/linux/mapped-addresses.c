/** A pointer stays usable on its way between a mapping and its file, and through the calls that copy bytes. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/signalfd.h>
#include <sys/socket.h>

int main(void) {
  int value = 7, *sent = &value, *got, file = memfd_create("pointers", 0), ends[2];
  int *volatile *mapped = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  write(file, &sent, sizeof sent);
  SHOW(*mapped[0]);
  ftruncate(file, PAGE);
  mapped[1] = sent;
  SHOW(pread(file, &got, sizeof got, sizeof got) + *got);

  pipe(ends);
  splice(file, &(off_t){0}, ends[1], NULL, sizeof sent, 0);
  splice(ends[0], NULL, file, &(off_t){2 * sizeof sent}, sizeof sent, 0);
  SHOW(*mapped[2]);

  socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
  write(ends[0], &sent, sizeof sent);
  SHOW(read(ends[1], &got, sizeof got) + *got);

  struct { long type; int *pointer; } out = {1, sent}, in;
  int queue = msgget(IPC_PRIVATE, 0600);
  msgsnd(queue, &out, sizeof sent, 0);
  SHOW(msgrcv(queue, &in, sizeof sent, 0, 0) + *in.pointer);
  msgctl(queue, IPC_RMID, NULL);

  sigset_t set = only(SIGUSR1);
  struct signalfd_siginfo info;
  change_mask(SIG_BLOCK, SIGUSR1);
  sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = sent});
  read(signalfd(-1, &set, 0), &info, sizeof info);
  SHOW(*(int *)info.ssi_ptr);

  int **shared = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  *shared = sent;
  SHOW(**(int **)mremap(shared, 0, PAGE, MREMAP_MAYMOVE));
}
