/** What a process can learn and set about itself. */
#include "corpus.h"
#include <sched.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <sys/wait.h>

int main(void) {
  struct utsname names;
  uname(&names);
  printf("%s %s\n", names.sysname, names.machine);
  SHOW(getauxval(AT_PAGESZ));
  SHOW(sysconf(_SC_CLK_TCK));
  SHOW(wait(NULL));

  char bytes[2][16];
  SHOW(getrandom(bytes, sizeof bytes, 0));
  SHOW(memcmp(bytes[0], bytes[1], 16) != 0);
  SHOW(getrandom(bytes, 1, 0x100));

  struct rlimit limit = {10, 20};
  SHOW(setrlimit(RLIMIT_NOFILE, &limit));
  SHOW(getrlimit(RLIMIT_NOFILE, &limit));
  SHOW(100 * limit.rlim_cur + limit.rlim_max);
  int last = 0, next;
  while ((next = dup(1)) >= 0) last = next;
  SHOW(next);
  SHOW(last);
  close(last);
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){30, 20}));

  cpu_set_t all, one;
  SHOW(sched_getaffinity(0, sizeof all, &all));
  CPU_ZERO(&one);
  SHOW(sched_setaffinity(0, sizeof one, &one));
  CPU_SET(sched_getcpu(), &one);
  SHOW(sched_setaffinity(0, sizeof one, &one));
  sched_getaffinity(0, sizeof all, &all);
  SHOW(CPU_EQUAL(&all, &one));
}
