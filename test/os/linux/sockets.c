/** TCP's errors and resets, the options of sockets, and those that keep messages apart. */
#include "../../corpus/programs/corpus.h"
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

static struct sockaddr_in address;
static int listener, client, server;
static char text[16];

static int get(int fd, int level, int name) {
  int value;
  return getsockopt(fd, level, name, &value, &(socklen_t){sizeof value}) ?: value;
}

static int set(int fd, int level, int name, int value) { return setsockopt(fd, level, name, &value, sizeof value); }

static int events(int fd) {
  struct pollfd entry = {fd, POLLIN | POLLOUT | POLLRDHUP};
  usleep(5000);
  poll(&entry, 1, 0);
  return entry.revents;
}

static int dial(int fd) { return connect(fd, (void *)&address, sizeof address); }

static void connect_anew(void) {
  dial(client = socket(AF_INET, SOCK_STREAM, 0));
  server = accept(listener, NULL, NULL);
}

static void resets(void) {
  connect_anew();
  setsockopt(server, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  close(server);
  SHOW(events(client));
  SHOW(getpeername(client, (void *)text, &(socklen_t){sizeof text}));
  SHOW(get(client, SOL_SOCKET, SO_ERROR));
  SHOW(events(client));
  SHOW(read(client, text, 1));
  SHOW(write(client, "a", 1));
  SHOW(shutdown(client, SHUT_WR));

  connect_anew();
  close(server);
  SHOW(events(client));
  SHOW(get(client, IPPROTO_TCP, TCP_INFO) & 0xff);
  SHOW(write(client, "a", 1));
  SHOW(events(client));
  SHOW(read(client, text, 1));
  SHOW(get(client, SOL_SOCKET, SO_ERROR));
  SHOW(write(client, "a", 1));

  connect_anew();
  write(client, "a", 1);
  SHOW(events(server));
  close(server);
  SHOW(events(client));
  SHOW(write(client, "a", 1));
  SHOW(write(client, "a", 1));
}

static void options(void) {
  set(listener, IPPROTO_TCP, TCP_NODELAY, 5);
  connect_anew();
  SHOW(get(server, IPPROTO_TCP, TCP_NODELAY));
  SHOW(set(client, SOL_SOCKET, SO_RCVBUF, 10000) + get(client, SOL_SOCKET, SO_RCVBUF));
  SHOW(set(client, IPPROTO_TCP, TCP_KEEPCNT, 0));
  SHOW(set(client, SOL_SOCKET, SO_TYPE, 0));
  SHOW(setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1000000}, sizeof(struct timeval)));
  SHOW(setsockopt(client, IPPROTO_TCP, TCP_CONGESTION, "reno", 4));
  getsockopt(client, IPPROTO_TCP, TCP_CONGESTION, text, &(socklen_t){sizeof text});
  puts(text);
  set(server, SOL_SOCKET, SO_RCVLOWAT, 2);
  write(client, "a", 1);
  SHOW(events(server));
  write(client, "b", 1);
  SHOW(events(server));
}

static void connect_without_waiting(void) {
  int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  SHOW(dial(fd));
  SHOW(events(fd));
  SHOW(dial(fd));
  SHOW(dial(fd));
  close(listener);
  SHOW(events(fd));
  SHOW(dial(fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0)));
  SHOW(events(fd));
  SHOW(dial(fd));
}

static void pair(int type) {
  int ends[2];
  struct msghdr header = {.msg_iov = &(struct iovec){text, 2}, .msg_iovlen = 1};
  SHOW(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends) + get(ends[0], SOL_SOCKET, SO_TYPE));
  write(ends[0], "abc", 3);
  send(ends[0], "", 0, 0);
  write(ends[0], "defg", 4);
  SHOW(recv(ends[1], text, 1, MSG_PEEK | MSG_TRUNC));
  SHOW(recvmsg(ends[1], &header, 0));
  SHOW(header.msg_flags);
  for (int i = 0; i < 3; i++) SHOW(read(ends[1], text, sizeof text));
  set(ends[0], SOL_SOCKET, SO_SNDBUF, 4096);
  SHOW(write(ends[0], calloc(1, 20000), 20000) == 20000);
  shutdown(ends[0], SHUT_RD);
  SHOW(write(ends[1], "a", 1));
  close(ends[0]);
  SHOW(read(ends[1], text, 1));
}

static void datagrams(void) {
  int one = socket(AF_INET, SOCK_DGRAM, 0), other = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr_in sender;
  address.sin_port = 0;
  bind(one, (void *)&address, sizeof address);
  getsockname(one, (void *)&address, &(socklen_t){sizeof address});
  SHOW(write(other, "abc", 3));
  SHOW(sendto(other, "abc", 3, 0, (void *)&address, sizeof address));
  SHOW(recvfrom(one, text, 2, 0, (void *)&sender, &(socklen_t){sizeof sender}));
  SHOW(sendmsg(one, &(struct msghdr){&sender, sizeof sender, &(struct iovec){"d", 1}, 1}, 0));
  SHOW(read(other, text, sizeof text));
  SHOW(listen(one, 1));
  dial(other);
  close(one);
  SHOW(write(other, "e", 1));
  SHOW(events(other));
  SHOW(read(other, text, 1));
}

int main(void) {
  signal(SIGPIPE, SIG_IGN);
  address = (struct sockaddr_in){AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  bind(listener = socket(AF_INET, SOCK_STREAM, 0), (void *)&address, sizeof address);
  getsockname(listener, (void *)&address, &(socklen_t){sizeof address});
  listen(listener, 4);
  resets();
  options();
  connect_without_waiting();
  datagrams();
  pair(SOCK_STREAM);
  pair(SOCK_DGRAM);
  pair(SOCK_SEQPACKET);
}
