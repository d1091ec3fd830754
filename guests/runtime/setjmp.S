/** setjmp and longjmp. The saved pointers are plain, not mangled as glibc's are. */

/* Applies one instruction to each callee-saved integer register and another to each floating-point one. */
.macro each_saved_register integer, floating
  \integer ra, 0(a0)
  \integer sp, 8(a0)
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
  \integer s\n, (16 + 8 * \n)(a0)
  \floating fs\n, (112 + 8 * \n)(a0)
  .endr
.endm

  .section .text.setjmp, "ax"
  .globl setjmp
  .type setjmp, @function
setjmp:
  each_saved_register sd, fsd
  li a0, 0
  ret
  .size setjmp, . - setjmp

  .section .text.longjmp, "ax"
  .globl longjmp
  .type longjmp, @function
longjmp:
  each_saved_register ld, fld
  /* setjmp must not return 0 twice. */
  seqz a0, a1
  add a0, a0, a1
  ret
  .size longjmp, . - longjmp
