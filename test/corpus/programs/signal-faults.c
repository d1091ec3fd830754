/** Recovering from faults: by `siglongjmp`, by mending the page, and by editing the saved registers. */
#include "corpus.h"
#include <setjmp.h>
#include <sys/mman.h>

static sigjmp_buf recovery;
static char *volatile page;

static void escape(int signal, siginfo_t *info, void *context) {
  printf("SIG%s: code %d, offset %ld\n", sigabbrev_np(signal), info->si_code, (char *)info->si_addr - page);
  siglongjmp(recovery, 1);
}

static void mend(int signal, siginfo_t *info, void *context) {
  mprotect((void *)((long)info->si_addr & -PAGE), PAGE, PROT_READ | PROT_WRITE);
}

static void emulate(int signal, siginfo_t *info, void *context) {
  mcontext_t *saved = &((ucontext_t *)context)->uc_mcontext;
  saved->__gregs[REG_PC] += 4;
  saved->__gregs[REG_A0] = 100 * saved->__gregs[REG_A0] + signal;
  saved->__fpregs.__d.__f[10] ^= 1ul << 63;
}

#define EMULATED(instruction)                                                                                  \
  do {                                                                                                         \
    register long a0 asm("a0") = 5;                                                                            \
    register double fa0 asm("fa0") = 2.5;                                                                      \
    asm volatile(".option push\n.option norvc\n" instruction "\n.option pop" : "+r"(a0), "+f"(fa0));           \
    printf("%s: %ld, %g\n", instruction, a0, fa0);                                                             \
  } while (0)

static void *touch_own_page(void *id) { return (void *)(long)(page[PAGE * (long)id] += 1 + (long)id); }

int main(void) {
  handle(SIGSEGV, escape, 0);
  if (!sigsetjmp(recovery, 1)) page[24] = 1;
  page = mmap(NULL, 4 * PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (!sigsetjmp(recovery, 1)) page[100] = 1;
  if (!sigsetjmp(recovery, 1)) ((void (*)(void))(page + 8))();

  handle(SIGSEGV, mend, 0);
  SHOW(in_parallel(4, touch_own_page));

  handle(SIGSEGV, escape, 0);
  munmap(page + PAGE, PAGE);
  if (!sigsetjmp(recovery, 1)) SHOW(page[PAGE + 1]);

  handle(SIGSEGV, emulate, 0);
  handle(SIGILL, emulate, 0);
  handle(SIGTRAP, emulate, 0);
  EMULATED("ld a0, 0(zero)");
  EMULATED("unimp");
  EMULATED("ebreak");
}
