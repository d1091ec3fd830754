/* Input goes through memcpy, another thread and a signal, to the use that the argument names. */
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define OWN __attribute__((noipa))
static char line[64];
static struct { char padding[3]; void *pointer; } __attribute__((packed)) message;
static void *volatile handed_over;

OWN static void receive(void) { if (read(0, line, sizeof line) < 16) _exit(1); }
OWN static void unpack(size_t size) { memcpy(&message, line + 2, size); }
OWN static void *relay(void *unused) { return handed_over = message.pointer, unused; }
OWN static void clobber(int signal) { __asm__ volatile("li t3, 0" ::: "t3"); }

/* The pointer stays in a register that the handler overwrites, and that only the signal's frame preserves. */
OWN static void *across_a_signal(void *pointer) {
  register void *kept __asm__("t3") = pointer;
  __asm__ volatile("li a7, 172; ecall; li a1, 10; li a7, 129; ecall" : "+r"(kept)::"a0", "a1", "a7", "memory");
  return kept;
}

OWN static int dispatch(char use, void *pointer) {
  if (use == 'j') ((void (*)(void))pointer)();
  if (use == 's') *(volatile char *)pointer = 1;
  if (use == 'w') return write(1, pointer, 1) > 0;
  if (use == 'x') {
    char *code = mmap(0, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(code, line, 2);
    __builtin___clear_cache(code, code + 2);
    ((void (*)(void))code)();
  }
  return 0;
}

int main(int argc, char **argv) {
  pthread_t thread;
  signal(SIGUSR1, clobber);
  receive();
  unpack(sizeof message);
  pthread_create(&thread, NULL, relay, NULL);
  pthread_join(thread, NULL);
  return dispatch(argv[1][0], across_a_signal(handed_over));
}
