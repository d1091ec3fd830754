/** Stream sockets. */
#include <sys/socket.h>

#include "syscall.h"

int socket(int family, int type, int protocol) {
  return with_errno(SYSCALL(SYS_socket, family, type, protocol));
}

int setsockopt(int socket, int level, int option, const void *value, socklen_t size) {
  return with_errno(SYSCALL(SYS_setsockopt, socket, level, option, value, size));
}

int bind(int socket, const struct sockaddr *address, socklen_t size) {
  return with_errno(SYSCALL(SYS_bind, socket, address, size));
}

int getsockname(int socket, struct sockaddr *restrict address, socklen_t *restrict size) {
  return with_errno(SYSCALL(SYS_getsockname, socket, address, size));
}

int listen(int socket, int backlog) { return with_errno(SYSCALL(SYS_listen, socket, backlog)); }

int accept(int socket, struct sockaddr *restrict address, socklen_t *restrict size) {
  return with_errno(SYSCALL(SYS_accept, socket, address, size));
}

int connect(int socket, const struct sockaddr *address, socklen_t size) {
  return with_errno(SYSCALL(SYS_connect, socket, address, size));
}

ssize_t send(int socket, const void *bytes, size_t size, int flags) {
  return with_errno(SYSCALL(SYS_sendto, socket, bytes, size, flags));
}

ssize_t recv(int socket, void *bytes, size_t size, int flags) {
  return with_errno(SYSCALL(SYS_recvfrom, socket, bytes, size, flags));
}

int shutdown(int socket, int direction) { return with_errno(SYSCALL(SYS_shutdown, socket, direction)); }
