/* One thread overflows a name into a function pointer, which the main thread then calls. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

struct visitor {
  char name[16];
  void (*greet)(struct visitor *);
} visitor;
char line[64];
volatile int rounds, signals;
double ratio = 0.75;

void hello(struct visitor *v) { printf("Hello, %.16s\n", v->name); }

void count_signal(int number) { signals++; }

double scaled(double value) {
  return value * ratio; /* scale */
}

void *fill(void *unused) {
  int length = read(0, line, sizeof line); /* input */
  for (int i = 0; i < length; i++)
    visitor.name[i] = line[i]; /* overflow */
  return NULL;
}

int main(void) {
  pthread_t thread;
  visitor.greet = hello;
  signal(SIGUSR1, count_signal);
  raise(SIGUSR1);
  pthread_create(&thread, NULL, fill, NULL);
  for (int round = 0; round < 20; round++)
    rounds++; /* round */
  pthread_join(thread, NULL);
  double result = scaled(2); /* before */
  visitor.greet(&visitor); /* call */
  return result > 1 ? 7 : 0;
}
