/** The first instructions of a process and of a thread. */
#include "syscall-numbers.h"

  .section .text._start, "ax"
  .globl _start
  .type _start, @function
_start:
  mv a0, sp
  tail __start_program
  .size _start, . - _start

/*
 * long __clone(flags, stack, parent_id, tls, child_id, void (*run)(void))
 * The child has no frame to return to, so this cannot be written in C.
 */
  .section .text.__clone, "ax"
  .globl __clone
  .type __clone, @function
__clone:
  li a7, SYS_clone
  ecall
  beqz a0, 1f
  ret
1:
  li ra, 0
  jr a5
  .size __clone, . - __clone
