/** What the corpus programs share. They print what they observe, and qemu's output is the reference. */
#pragma once
#include "outcome.h"
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096 };

/** Like SHOW, for a function that returns its error number. */
#define SHOW_ERROR(...) printf("%s: %s\n", #__VA_ARGS__, strerrorname_np(__VA_ARGS__))

static inline pthread_t spawn(void *(*body)(void *), long argument) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, body, (void *)argument) != 0) abort();
  return thread;
}

static inline long join(pthread_t thread) {
  void *result;
  if (pthread_join(thread, &result) != 0) abort();
  return (long)result;
}

/** Runs `body` on threads numbered from 0, and returns the sum of their results. */
static inline long in_parallel(int count, void *(*body)(void *)) {
  pthread_t threads[count];
  long sum = 0;
  for (int i = 0; i < count; i++) threads[i] = spawn(body, i);
  for (int i = 0; i < count; i++) sum += join(threads[i]);
  return sum;
}

static inline void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags) {
  struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  sigaction(signal, &action, NULL);
}

static inline sigset_t only(int signal) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  return set;
}

static inline void change_mask(int how, int signal) {
  sigset_t set = only(signal);
  pthread_sigmask(how, &set, NULL);
}

static inline int is_blocked(int signal) {
  sigset_t mask;
  pthread_sigmask(SIG_BLOCK, NULL, &mask);
  return sigismember(&mask, signal);
}

static inline long now_us(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1000000 + time.tv_nsec / 1000;
}

static inline struct timespec after_ms(clockid_t clock, long milliseconds) {
  long us = now_us(clock) + 1000 * milliseconds + 1;
  return (struct timespec){us / 1000000, us % 1000000 * 1000};
}
