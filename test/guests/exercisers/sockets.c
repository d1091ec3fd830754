/** Connects to itself on 127.0.0.1 and passes a message. */
#include <arpa/inet.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (struct sockaddr *)&address, size) < 0 || listen(listener, 1) < 0) return 1;
  if (getsockname(listener, (struct sockaddr *)&address, &size) < 0) return 1;
  if (connect(client, (struct sockaddr *)&address, size) < 0) return 1;

  struct sockaddr_in peer;
  int server = accept(listener, (struct sockaddr *)&peer, &size);
  printf("peer %x\n", ntohl(peer.sin_addr.s_addr));
  printf("sent %zd\n", send(client, "ping", 4, MSG_NOSIGNAL));
  printf("shut down %d\n", shutdown(client, SHUT_WR));
  for (char byte; recv(server, &byte, 1, 0) == 1;) putchar(byte);
  if (send(client, "late", 4, MSG_NOSIGNAL) < 0) perror("send");
  return close(server);
}
