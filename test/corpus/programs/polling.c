/** poll, select and epoll, on pipes, event counters and timers. */
#include "outcome.h"
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <sys/timerfd.h>
#include <unistd.h>

static int ends[2], counter;
static char byte;

static void *signal_later(void *unused) {
  usleep(2000);
  eventfd_write(counter, 2);
  return NULL;
}

static void ignore(int signal) {}

static void poll_and_select(void) {
  // The kernel does not read the address bits left in unused fields, which differ between replicas.
  short noise = (long)&byte >> 8;
  struct pollfd list[] = {{ends[0], POLLIN, noise}, {ends[1], POLLOUT}, {-1, noise}, {99, POLLIN}};
  SHOW(poll(list, 1, 2));
  SHOW(write(ends[1], "x", 1));
  SHOW(poll(list, 4, -1));
  for (int i = 0; i < 4; i++) SHOW(list[i].revents);

  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(ends[0], &readable);
  FD_SET(counter, &readable);
  SHOW(select(counter + 1, &readable, NULL, NULL, NULL));
  SHOW(FD_ISSET(ends[0], &readable) && !FD_ISSET(counter, &readable));
  SHOW(read(ends[0], &byte, 1));
  struct timeval timeout = {0, 2000};
  SHOW(select(counter + 1, &readable, NULL, NULL, &timeout));
  SHOW(timeout.tv_usec);
  FD_SET(30, &readable);
  SHOW(select(31, &readable, NULL, NULL, &timeout));
}

static void unblocked_while_waiting(void) {
  sigset_t blocked, none;
  sigemptyset(&none);
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGUSR1);
  signal(SIGUSR1, ignore);
  sigprocmask(SIG_BLOCK, &blocked, NULL);
  raise(SIGUSR1);
  SHOW(ppoll(NULL, 0, NULL, &none));
  raise(SIGUSR1);
  SHOW(pselect(0, NULL, NULL, NULL, NULL, &none));
  sigprocmask(SIG_BLOCK, NULL, &blocked);
  SHOW(sigismember(&blocked, SIGUSR1));
}

static void triggers(int epoll) {
  unsigned modes[] = {0, EPOLLET, EPOLLONESHOT};
  for (int i = 0; i < 3; i++) {
    struct epoll_event event = {EPOLLIN | modes[i], {.ptr = &byte}};
    SHOW(epoll_ctl(epoll, i ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, ends[0], &event));
    for (int round = 0; round < 2; round++) {
      if (write(ends[1], "xy", 2) != 2) return;
      SHOW(epoll_wait(epoll, &event, 1, 0));
      if (read(ends[0], &byte, 1) != 1) return;
      SHOW(epoll_wait(epoll, &event, 1, 0));
      if (read(ends[0], &byte, 1) != 1) return;
    }
    SHOW(event.data.ptr == &byte);
  }
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN}));
  close(ends[0]);
}

static void counters_and_timers(int epoll) {
  pthread_t thread;
  eventfd_t value;
  struct epoll_event event = {EPOLLIN, {.u64 = 7}};
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &event));
  pthread_create(&thread, NULL, signal_later, NULL);
  SHOW(epoll_wait(epoll, &event, 1, -1) ? event.data.u64 : 0);
  pthread_join(thread, NULL);
  for (int i = 0; i < 3; i++) SHOW(eventfd_read(counter, &value) ?: (long)value);

  int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct itimerspec setting = {.it_interval = {0, 1000000}, .it_value = {0, 1000000}};
  SHOW(timerfd_settime(timer, 0, &setting, NULL));
  usleep(5000);
  SHOW(read(timer, &value, sizeof value) == 8 && value >= 5);
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, timer, &event));
  SHOW(epoll_wait(epoll, &event, 1, -1));
  SHOW(timerfd_gettime(timer, &setting) ?: setting.it_interval.tv_nsec);
  SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, timer, NULL));
  SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, timer, NULL));
  SHOW(epoll_wait(epoll, &event, 1, 2));
}

int main(void) {
  SHOW(pipe(ends));
  counter = eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK);
  int epoll = epoll_create1(0);
  poll_and_select();
  unblocked_while_waiting();
  triggers(epoll);
  counters_and_timers(epoll);
}
