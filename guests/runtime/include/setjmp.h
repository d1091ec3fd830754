/** Non-local jumps. */
#pragma once

/* ra, sp, s0 to s11, then fs0 to fs11. */
typedef unsigned long jmp_buf[26];

__attribute__((returns_twice)) int setjmp(jmp_buf state);
_Noreturn void longjmp(jmp_buf state, int value);
