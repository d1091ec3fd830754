/** Code that the program writes, runs, and then rewrites. */
#include "corpus.h"
#include <stdint.h>
#include <sys/mman.h>

enum { ADDI_A0_A0 = 0x00050513, RET = 0x00008067, C_NOP = 0x0001 };

static char *code;

/** Writes a function that adds a constant. It starts at an address that is 2 modulo 4. */
static void emit(int addend) {
  const uint32_t words[] = {C_NOP << 16, ADDI_A0_A0 | (uint32_t)addend << 20, RET};
  memcpy(code, words, sizeof words);
  __builtin___clear_cache(code, code + sizeof words);
}

/** Calls it often enough to make it hot. */
static void *call(void *start) {
  long value = (long)start;
  for (int i = 0; i < 3000; i++) value = ((long (*)(long))(code + 2))(value);
  return (void *)value;
}

int main(void) {
  code = mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int addend = 1; addend <= 3; addend++) {
    emit(addend);
    SHOW(in_parallel(2, call));
  }
  for (int addend = 4; addend <= 6; addend++) {
    mprotect(code, PAGE, PROT_READ | PROT_WRITE);
    emit(addend);
    mprotect(code, PAGE, PROT_READ | PROT_EXEC);
    SHOW(call(0));
  }
  SHOW(join(spawn((void *(*)(void *))(code + 2), 100)));

  // Taking the address of a nested function puts a trampoline on the stack.
  int base = 40;
  int add_base(int value) { return base + value; }
  int (*volatile trampoline)(int) = add_base;
  SHOW(trampoline(2));
}
