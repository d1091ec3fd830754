/** Unusual but legal uses of system calls. qemu's output is the reference. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>

static int word, other_word;
static atomic_int waiter_id;

static void *wait_on_word(void *unused) {
  waiter_id = gettid();
  return (void *)syscall(SYS_futex, &word, FUTEX_WAIT, 0, NULL);
}

static void use_a_waiting_thread(void) {
  pthread_t waiter = spawn(wait_on_word, 0);
  while (!waiter_id) sched_yield();
  SHOW(kill(waiter_id, 0));
  int wake_none = FUTEX_OP(FUTEX_OP_SET, 0, FUTEX_OP_CMP_EQ, 1);
  while (syscall(SYS_futex, &word, FUTEX_WAKE_OP, 0, 0, &other_word, wake_none) == 0) usleep(1000);
  SHOW(join(waiter));
}

static void disarm_a_timer_with_an_interval(void) {
  struct itimerval setting = {.it_interval = {1, 0}};
  setitimer(ITIMER_REAL, &setting, NULL);
  getitimer(ITIMER_REAL, &setting);
  SHOW(setting.it_interval.tv_sec);
}

static void use_devices_at_an_offset(void) {
  char bytes[4] = "abc";
  SHOW(pread(open("/dev/zero", O_RDONLY), bytes, sizeof bytes, 10));
  SHOW(bytes[0]);
  SHOW(pwrite(open("/dev/null", O_WRONLY), bytes, sizeof bytes, 10));
}

static void use_a_file(void) {
  int fd = open("file", O_RDWR | O_CREAT | O_TRUNC | O_APPEND, 0600);
  write(fd, "abcdef", 6);
  lseek(fd, 1, SEEK_SET);
  write(fd, "", 0);
  SHOW(lseek(fd, 0, SEEK_CUR));
  SHOW(mkdir("file/", 0700));
  SHOW(symlink("file", "absent/"));

  enum { HIGH = 20 };
  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(dup2(fd, HIGH), &readable);
  setrlimit(RLIMIT_NOFILE, &(struct rlimit){HIGH / 2, HIGH / 2});
  SHOW(select(HIGH + 1, &readable, NULL, NULL, &(struct timeval){0}));
}

int main(void) {
  use_a_waiting_thread();
  disarm_a_timer_with_an_interval();
  use_devices_at_an_offset();
  use_a_file();
  SHOW(syscall(SYS_membarrier, 3, 0));
  SHOW(syscall(SYS_membarrier, 1 << 20, 0));
}
