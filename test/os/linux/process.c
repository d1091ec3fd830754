/** What an ordinary user's process can ask and set about itself, by system call and in /proc. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <linux/capability.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

static char text[4096];
static pthread_t first;

static char *slurp(const char *path) {
  int fd = open(path, O_RDONLY);
  memset(text, 0, sizeof text);
  read(fd, text, sizeof text - 1);
  close(fd);
  return text;
}

static void control(void) {
  int value;
  SHOW(prctl(PR_SET_DUMPABLE, 1, 0, 0, 0));
  SHOW(prctl(PR_SET_DUMPABLE, 2, 0, 0, 0));
  SHOW(prctl(PR_GET_DUMPABLE, 0, 0, 0, 0));
  SHOW(prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0));
  SHOW(prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_KILL, 0, 0));
  SHOW(prctl(PR_CAPBSET_DROP, CAP_KILL, 0, 0, 0));
  prctl(PR_SET_PDEATHSIG, SIGHUP, 0, 0, 0);
  prctl(PR_GET_PDEATHSIG, &value, 0, 0, 0);
  SHOW(value);
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  SHOW(prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0));
  prctl(PR_SET_TIMERSLACK, 7, 0, 0, 0);
  SHOW(prctl(PR_GET_TIMERSLACK, 0, 0, 0, 0));
}

static void credentials(void) {
  struct __user_cap_header_struct header = {0};
  struct __user_cap_data_struct sets[2] = {{1, 1, 1}};
  SHOW(seteuid(geteuid()));
  SHOW(seteuid(0));
  SHOW(setregid(-1, getgid()));
  SHOW(getpgid(0x7ffffff0));
  SHOW(syscall(SYS_capget, &header, NULL));
  SHOW(header.version == _LINUX_CAPABILITY_VERSION_3);
  SHOW(syscall(SYS_capget, &header, sets));
  SHOW(sets[0].effective + syscall(SYS_capset, &header, sets));
  sets[0].permitted = 1;
  SHOW(syscall(SYS_capset, &header, sets));
  void *head;
  size_t size;
  syscall(SYS_get_robust_list, 0, &head, &size);
  SHOW(head ? size : 0);
}

static void scheduling(void) {
  int attributes[14] = {0};
  SHOW(setpriority(PRIO_PROCESS, 0, 30));
  SHOW(getpriority(PRIO_PROCESS, 0));
  SHOW(setpriority(PRIO_PROCESS, 0, 1));
  SHOW(setpriority(9, 0, 19));
  SHOW(sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0}));
  SHOW(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){0}));
  SHOW(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}));
  SHOW(sched_get_priority_max(42));
  SHOW(syscall(SYS_sched_getattr, 0, attributes, sizeof attributes, 0));
  SHOW(100 * attributes[1] + attributes[4]);
  SHOW(clock_getres(99, NULL));
}

static void proc_files(void) {
  int threads, nice;
  sscanf(strrchr(slurp("/proc/self/stat"), ')'), ") %*c %*d %*d %*d %*d %*d %*u %*u %*u %*u %*u %*u %*u %*d %*d %*d %d %d", &nice, &threads);
  SHOW(100 * nice + threads);
  SHOW(strstr(slurp("/proc/self/environ"), environ[0]) == text);
  setrlimit(RLIMIT_NOFILE, &(struct rlimit){20, 30});
  printf("%.78s\n", strstr(slurp("/proc/self/limits"), "Max open files"));
  unsigned long *entry = (void *)slurp("/proc/self/auxv");
  while (entry[0] != AT_PHDR) entry += 2;
  SHOW(entry[1] == getauxval(AT_PHDR));
  chdir("/dev");
  SHOW(readlink("/proc/self/cwd", text, sizeof text));
}

static void *outlive(void *unused) {
  cpu_set_t cpus;
  char name[16];
  pthread_setname_np(first, "renamed");
  pthread_getname_np(first, name, sizeof name);
  puts(name);
  prctl(PR_SET_NAME, "survivor");
  printf("%s", slurp("/proc/thread-self/comm"));
  SHOW(atoi(strstr(slurp("/proc/thread-self/status"), "\nPid:") + 5) == gettid());
  pthread_kill(first, SIGUSR1);
  join(first);
  while (!strstr(slurp("/proc/self/status"), "zombie")) usleep(100);
  SHOW(sched_getaffinity(getpid(), sizeof cpus, &cpus));
  SHOW(getpriority(PRIO_PROCESS, getpid()));
  SHOW(tgkill(getpid(), getpid(), 0));
  return NULL;
}

int main(void) {
  control();
  credentials();
  scheduling();
  proc_files();
  sigset_t set = only(SIGUSR1);
  change_mask(SIG_BLOCK, SIGUSR1);
  first = pthread_self();
  spawn(outlive, 0);
  sigwaitinfo(&set, NULL);
  pthread_exit(NULL);
}
