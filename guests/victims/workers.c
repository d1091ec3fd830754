/**
 * Deliberately flawed: a server whose three workers read a request into a stack buffer that is too small. Its
 * main thread is also its only client, and sends each message of stdin over a loopback connection.
 */
#include <netinet/in.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common.h"

enum { WORKERS = 3, REQUEST_BYTES = 32, MESSAGE_BYTES = 256 };

static int listener;
static struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {__builtin_bswap32(INADDR_LOOPBACK)}};

SEPARATE ssize_t read_request(int connection) {
  char request[REQUEST_BYTES];
  return recv(connection, request, MESSAGE_BYTES, 0);
}

static void *work(void *) {
  for (int connection; (connection = accept(listener, NULL, NULL)) >= 0; close(connection)) {
    ssize_t count = read_request(connection);
    send(connection, &count, sizeof count, 0);
  }
  return NULL;
}

static void ask(const char *message, size_t length) {
  int connection = socket(AF_INET, SOCK_STREAM, 0);
  ssize_t count = -1;
  if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0) {
    send(connection, message, length, 0);
    recv(connection, &count, sizeof count, 0);
  }
  close(connection);
  printf("The server took %d bytes.\n", (int)count);
  fflush(stdout);
}

int main(void) {
  socklen_t size = sizeof address;
  listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (struct sockaddr *)&address, size) != 0 || listen(listener, WORKERS) != 0) return 1;
  getsockname(listener, (struct sockaddr *)&address, &size);
  pthread_t worker;
  for (int started = 0; started < WORKERS; started++) pthread_create(&worker, NULL, work, NULL);

  char message[MESSAGE_BYTES];
  for (size_t length; (length = receive(message)) > 0;) ask(message, length);
  return 0;
}
