/** The calling thread's last error, in Linux's numbering. */
#pragma once

extern _Thread_local int errno;

#define EPERM 1
#define ENOENT 2
#define EINTR 4
#define EBADF 9
#define EAGAIN 11
#define ENOMEM 12
#define EACCES 13
#define EFAULT 14
#define EBUSY 16
#define EINVAL 22
#define EMFILE 24
#define EPIPE 32
#define ERANGE 34
#define ENOSYS 38
#define EADDRINUSE 98
#define ECONNABORTED 103
#define ECONNRESET 104
#define ECONNREFUSED 111
