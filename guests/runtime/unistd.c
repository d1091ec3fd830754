/** File descriptors. */
#include <unistd.h>

#include "syscall.h"

ssize_t read(int descriptor, void *bytes, size_t size) {
  return with_errno(SYSCALL(SYS_read, descriptor, bytes, size));
}

ssize_t write(int descriptor, const void *bytes, size_t size) {
  return with_errno(SYSCALL(SYS_write, descriptor, bytes, size));
}

int close(int descriptor) { return with_errno(SYSCALL(SYS_close, descriptor)); }
