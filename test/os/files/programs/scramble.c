/** Makes file and socket calls with arguments drawn at random from awkward values: scramble SEED CALLS. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PICK(array) (array)[random() % COUNT(array)]

static const int calls[] = {
    SYS_getcwd, SYS_eventfd2, SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_pwait, SYS_dup, SYS_dup3, SYS_fcntl,
    SYS_ioctl, SYS_flock, SYS_mkdirat, SYS_unlinkat, SYS_symlinkat, SYS_linkat, SYS_statfs, SYS_fstatfs,
    SYS_truncate, SYS_ftruncate, SYS_fallocate, SYS_faccessat, SYS_chdir, SYS_fchdir, SYS_fchmod, SYS_fchmodat,
    SYS_fchownat, SYS_openat, SYS_openat, SYS_openat, SYS_close, SYS_pipe2, SYS_getdents64, SYS_lseek, SYS_read,
    SYS_write, SYS_readv, SYS_writev, SYS_pread64, SYS_pwrite64, SYS_preadv, SYS_pwritev, SYS_sendfile,
    SYS_pselect6, SYS_ppoll, SYS_readlinkat, SYS_newfstatat, SYS_fstat, SYS_fsync, SYS_timerfd_create,
    SYS_timerfd_settime, SYS_timerfd_gettime, SYS_utimensat, SYS_socket, SYS_socketpair, SYS_bind, SYS_listen,
    SYS_accept4, SYS_getsockname, SYS_getpeername, SYS_sendto, SYS_recvfrom, SYS_setsockopt, SYS_getsockopt,
    SYS_shutdown, SYS_sendmsg, SYS_recvmsg, SYS_sendmmsg, SYS_recvmmsg, SYS_renameat2, SYS_memfd_create, SYS_statx,
};
static const long numbers[] = {
    -1, 16, 20, 64, 4096, 0x541b, 0x5421, O_CREAT | O_RDWR, O_PATH, O_TMPFILE | O_RDWR, O_NONBLOCK, AT_FDCWD,
    INT_MAX, INT_MIN, 1L << 43, 1L << 53, LONG_MAX, LONG_MIN,
};
static const char *const paths[] = {"", ".", "a", "a/b", "b/", "/tmp", "/dev/zero", "/dev/fd/4", "/proc/self/maps"};
/** On a mapping of its own, so that a long read cannot overwrite the program. */
static long *memory;

static long argument(void) {
  switch (random() % 8) {
  case 0: return (long)PICK(paths);
  case 1: case 2: return (long)&memory[random() % 8];
  case 3: return PICK(numbers);
  case 4: return 0;
  case 5: return random() % 3;
  default: return 3 + random() % 8;
  }
}

static void interrupt(int signal) {}

int main(int argc, char **argv) {
  int report = fcntl(STDOUT_FILENO, F_DUPFD, 1000), succeeded = 0;
  memory = mmap(NULL, 16384, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(memory + 1024, 8192, PROT_NONE);
  srandom(atoi(argv[1]));
  signal(SIGPIPE, SIG_IGN);
  // A timer ends every call that blocks.
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = interrupt}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 10000}, {0, 10000}}, NULL);

  for (int made = 0, total = atoi(argv[2]); made < total; made++) {
    if (made % 200 == 0 && (close_range(0, 999, 0) || chmod("/tmp", 01777) || chdir("/tmp"))) return 1;
    for (int i = 0; i < 16; i++) memory[i] = argument();
    long a[6], call = PICK(calls);
    for (int i = 0; i < 6; i++) a[i] = argument();
    // These three could block the timer's signal.
    if (call == SYS_ppoll) a[3] = 0;
    if (call == SYS_epoll_pwait) a[4] = 0;
    if (call == SYS_pselect6) a[5] = 0;
    succeeded += syscall(call, a[0], a[1], a[2], a[3], a[4], a[5]) >= 0;
  }
  dprintf(report, "%d succeeded\n", succeeded);
}
