/** Start-up: relocates the image, gives the main thread its storage, and runs main. */
#include <stdlib.h>

#include "image.h"
#include "thread.h"

enum { R_RISCV_NONE = 0, R_RISCV_RELATIVE = 3 };

int main(int argc, char **argv, char **environment);

static void relocate(void) {
  for (const ElfRelocation *entry = __relocations_start; entry < __relocations_end; entry++) {
    if (entry->type == R_RISCV_NONE) continue;
    if (entry->type != R_RISCV_RELATIVE) abort();
    *(uintptr_t *)(load_offset() + entry->address) = load_offset() + entry->addend;
  }
}

/** `stack` holds argc, then argv and the environment, each ended by NULL. */
_Noreturn void __start_program(long *stack) {
  relocate();

  Thread *thread = __builtin_alloca_with_align(__thread_bytes(), 8 * _Alignof(Thread));
  __thread_reset(thread);
  __asm__ volatile("mv tp, %0" : : "r"(thread->locals) : "memory");

  int argc = stack[0];
  char **argv = (char **)(stack + 1);
  exit(main(argc, argv, argv + argc + 1));
}
