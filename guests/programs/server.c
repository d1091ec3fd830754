/**
 * A small threaded HTTP server on 127.0.0.1: server PORT [REQUESTS].
 * The main thread accepts connections and queues them for a pool of workers. Each reply gives the request's
 * number and the worker's. Port 0 picks a free port. With REQUESTS, it exits after that many connections.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { WORKERS = 3, QUEUE_SLOTS = 16, REQUEST_BYTES = 8192, MAX_PORT = 65535, NO_MORE_WORK = -1 };

static struct {
  pthread_mutex_t lock;
  pthread_cond_t has_work, has_room;
  int connections[QUEUE_SLOTS];
  long pushed, popped;
} queue = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER, {0}, 0, 0};

static _Atomic long requests_served;

static void push(int connection) {
  pthread_mutex_lock(&queue.lock);
  while (queue.pushed - queue.popped == QUEUE_SLOTS) pthread_cond_wait(&queue.has_room, &queue.lock);
  queue.connections[queue.pushed++ % QUEUE_SLOTS] = connection;
  pthread_cond_signal(&queue.has_work);
  pthread_mutex_unlock(&queue.lock);
}

static int pop(void) {
  pthread_mutex_lock(&queue.lock);
  while (queue.pushed == queue.popped) pthread_cond_wait(&queue.has_work, &queue.lock);
  int connection = queue.connections[queue.popped++ % QUEUE_SLOTS];
  pthread_cond_signal(&queue.has_room);
  pthread_mutex_unlock(&queue.lock);
  return connection;
}

/** Reads up to the blank line that ends the headers. False if the client stops short or sends too much. */
static bool receive_request(int connection) {
  char request[REQUEST_BYTES + 1];
  for (size_t length = 0; length < REQUEST_BYTES;) {
    ssize_t received = recv(connection, request + length, REQUEST_BYTES - length, 0);
    if (received <= 0) break;
    length += received;
    request[length] = '\0';
    if (strstr(request, "\r\n\r\n") || strstr(request, "\n\n")) return true;
  }
  return false;
}

static void reply(int connection, const char *status, const char *body) {
  char response[256];
  size_t length = snprintf(response, sizeof response,
                           "HTTP/1.1 %s\r\nContent-Type: text/plain\r\nContent-Length: %zu\r\n"
                           "Connection: close\r\n\r\n%s",
                           status, strlen(body), body);
  for (size_t done = 0; done < length;) {
    ssize_t sent = send(connection, response + done, length - done, MSG_NOSIGNAL);
    if (sent < 0) return;
    done += sent;
  }
}

static void *work(void *worker) {
  for (int connection; (connection = pop()) != NO_MORE_WORK; close(connection)) {
    if (receive_request(connection)) {
      char body[64];
      snprintf(body, sizeof body, "request %ld, served by worker %ld\n", ++requests_served, (long)worker);
      reply(connection, "200 OK", body);
    } else {
      reply(connection, "400 Bad Request", "incomplete or oversized request\n");
    }
  }
  return NULL;
}

static _Noreturn void fail(const char *action, int error) {
  fprintf(stderr, "server: cannot %s: %s\n", action, strerror(error));
  exit(1);
}

static int listen_on(int port) {
  struct sockaddr_in address = {
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (listener < 0) fail("open a socket", errno);
  setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
  if (bind(listener, (struct sockaddr *)&address, size) < 0) fail("bind the port", errno);
  if (listen(listener, QUEUE_SLOTS) < 0) fail("listen", errno);
  if (getsockname(listener, (struct sockaddr *)&address, &size) < 0) fail("learn the port", errno);
  printf("listening on 127.0.0.1:%d\n", ntohs(address.sin_port));
  fflush(stdout);
  return listener;
}

/** Negative unless `text` is a whole number. */
static long parse_number(const char *text) {
  char *rest;
  long number = strtol(text, &rest, 10);
  return *text && !*rest ? number : -1;
}

int main(int argc, char **argv) {
  long port = argc > 1 ? parse_number(argv[1]) : -1;
  long limit = argc > 2 ? parse_number(argv[2]) : LONG_MAX;
  if (argc > 3 || port < 0 || port > MAX_PORT || limit < 1) {
    fprintf(stderr, "usage: server PORT [REQUESTS], with a port up to %d and at least 1 request\n", MAX_PORT);
    return 2;
  }

  int listener = listen_on(port);
  pthread_t workers[WORKERS];
  for (long worker = 0; worker < WORKERS; worker++) {
    int error = pthread_create(&workers[worker], NULL, work, (void *)worker);
    if (error) fail("start a worker", error);
  }

  for (long accepted = 0; accepted < limit;) {
    int connection = accept(listener, NULL, NULL);
    if (connection < 0 && (errno == EINTR || errno == ECONNABORTED)) continue;
    if (connection < 0) fail("accept a connection", errno);
    push(connection);
    accepted++;
  }

  close(listener);
  for (int worker = 0; worker < WORKERS; worker++) push(NO_MORE_WORK);
  for (int worker = 0; worker < WORKERS; worker++) pthread_join(workers[worker], NULL);
  printf("served %ld requests\n", requests_served);
  return 0;
}
