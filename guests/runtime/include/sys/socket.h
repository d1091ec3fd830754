/** Stream sockets. */
#pragma once

#include <sys/types.h>

#define AF_INET 2
#define SOCK_STREAM 1
#define SOL_SOCKET 1
#define SO_REUSEADDR 2
#define MSG_NOSIGNAL 0x4000
#define SHUT_RD 0
#define SHUT_WR 1
#define SHUT_RDWR 2

typedef unsigned socklen_t;
typedef unsigned short sa_family_t;

struct sockaddr {
  sa_family_t sa_family;
  char sa_data[14];
};

int socket(int family, int type, int protocol);
int setsockopt(int socket, int level, int option, const void *value, socklen_t size);
int bind(int socket, const struct sockaddr *address, socklen_t size);
int getsockname(int socket, struct sockaddr *restrict address, socklen_t *restrict size);
int listen(int socket, int backlog);
int accept(int socket, struct sockaddr *restrict address, socklen_t *restrict size);
int connect(int socket, const struct sockaddr *address, socklen_t size);
ssize_t send(int socket, const void *bytes, size_t size, int flags);
ssize_t recv(int socket, void *bytes, size_t size, int flags);
int shutdown(int socket, int direction);
