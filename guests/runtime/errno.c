/** errno, and the customary message for each error. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

_Thread_local int errno;

char *strerror(int error) {
  switch (error) {
    case 0: return "Success";
    case EPERM: return "Operation not permitted";
    case ENOENT: return "No such file or directory";
    case EINTR: return "Interrupted system call";
    case EBADF: return "Bad file descriptor";
    case EAGAIN: return "Resource temporarily unavailable";
    case ENOMEM: return "Cannot allocate memory";
    case EACCES: return "Permission denied";
    case EFAULT: return "Bad address";
    case EBUSY: return "Device or resource busy";
    case EINVAL: return "Invalid argument";
    case EMFILE: return "Too many open files";
    case EPIPE: return "Broken pipe";
    case ERANGE: return "Numerical result out of range";
    case ENOSYS: return "Function not implemented";
    case EADDRINUSE: return "Address already in use";
    case ECONNABORTED: return "Software caused connection abort";
    case ECONNRESET: return "Connection reset by peer";
    case ECONNREFUSED: return "Connection refused";
    default: return "Unknown error";
  }
}

void perror(const char *context) {
  if (context && *context) fprintf(stderr, "%s: %s\n", context, strerror(errno));
  else fprintf(stderr, "%s\n", strerror(errno));
}
