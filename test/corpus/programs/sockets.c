/** TCP between the program's own threads, and socket pairs. */
#include "outcome.h"
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

static int listener;
static struct sockaddr_in server = {.sin_family = AF_INET};
static char big[400000];

static int dial(int fd) { return connect(fd, (struct sockaddr *)&server, sizeof server); }

static int option(int fd, int level, int name) {
  int value;
  return getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}) ?: value;
}

/** Answers each client with the number of bytes that it sent, until the listener is shut down. */
static void *serve(void *unused) {
  for (int fd; (fd = accept(listener, NULL, NULL)) >= 0; close(fd)) {
    char chunk[8192];
    long total = 0;
    for (long count; (count = recv(fd, chunk, sizeof chunk, 0)) > 0;) total += count;
    dprintf(fd, "%ld", total);
  }
  return (void *)(long)errno;
}

static void before_listening(void) {
  listener = socket(AF_INET, SOCK_STREAM, 0);
  server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  // The padding is not part of the address, so it may differ between replicas.
  memcpy(server.sin_zero, &(void *){&server}, sizeof server.sin_zero);
  SHOW(bind(listener, (struct sockaddr *)&server, sizeof server));
  SHOW(getsockname(listener, (struct sockaddr *)&server, &(socklen_t){sizeof server}));
  SHOW(bind(socket(AF_INET, SOCK_STREAM, 0), (struct sockaddr *)&server, sizeof server));
  SHOW(accept(listener, NULL, NULL));
  SHOW(dial(socket(AF_INET, SOCK_STREAM, 0)));

  struct pollfd hasty = {socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), POLLOUT};
  SHOW(dial(hasty.fd));
  SHOW(poll(&hasty, 1, -1));
  SHOW(option(hasty.fd, SOL_SOCKET, SO_ERROR) == ECONNREFUSED);
}

static void client(void) {
  char reply[16] = "";
  struct sockaddr_in peer;
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  SHOW(recv(fd, reply, 1, 0));
  SHOW(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){5}, sizeof(int)));
  SHOW(option(fd, IPPROTO_TCP, TCP_NODELAY));
  SHOW(dial(fd));
  SHOW(dial(fd));
  SHOW(getpeername(fd, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) ?: peer.sin_port == server.sin_port);
  SHOW(send(fd, big, sizeof big, 0));
  SHOW(shutdown(fd, SHUT_WR));
  SHOW(send(fd, big, 1, MSG_NOSIGNAL));
  SHOW(recv(fd, reply, sizeof reply - 1, MSG_WAITALL));
  puts(reply);
}

static void pair(void) {
  int ends[2];
  char first[4] = "", second[8] = "";
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  SHOW(recv(ends[1], first, 1, MSG_DONTWAIT));
  SHOW(setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 2000}, sizeof(struct timeval)));
  SHOW(read(ends[1], first, 1));

  struct mmsghdr out = {{.msg_iov = (struct iovec[]){{"ab", 2}, {"cde", 3}}, .msg_iovlen = 2}};
  struct mmsghdr in = {{.msg_iov = (struct iovec[]){{first, 3}, {second, 7}}, .msg_iovlen = 2}};
  SHOW(sendmsg(ends[0], &out.msg_hdr, 0));
  SHOW(sendmmsg(ends[0], &out, 1, 0) ? out.msg_len : 0);
  SHOW(recvmsg(ends[1], &in.msg_hdr, MSG_PEEK));
  SHOW(recvmmsg(ends[1], &in, 1, 0, NULL) ? in.msg_len : 0);
  printf("%s|%s\n", first, second);

  SHOW(write(ends[1], "unread", 6));
  close(ends[0]);
  SHOW(read(ends[1], first, 1));
  SHOW(read(ends[1], first, 1));
  SHOW(send(ends[1], "x", 1, MSG_NOSIGNAL));
}

int main(void) {
  pthread_t thread;
  void *error;
  before_listening();
  SHOW(listen(listener, 4));
  SHOW(option(listener, SOL_SOCKET, SO_ACCEPTCONN));
  pthread_create(&thread, NULL, serve, NULL);
  client();
  SHOW(shutdown(listener, SHUT_RDWR));
  pthread_join(thread, &error);
  puts(strerrorname_np((long)error));
  pair();
}
