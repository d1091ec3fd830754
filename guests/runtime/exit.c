/** Leaving the program. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "syscall.h"

void _exit(int status) {
  for (;;) SYSCALL(SYS_exit_group, status);
}

void exit(int status) {
  fflush(NULL);
  _exit(status);
}

/* The runtime has no signals, so this is the status that a shell shows for SIGABRT. */
void abort(void) { _exit(134); }
