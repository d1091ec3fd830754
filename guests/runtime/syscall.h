/** Calling the kernel. Everything here is inlined, so a call's program counter names the libc function. */
#pragma once

#include <errno.h>
#include <stddef.h>

#include "syscall-numbers.h"

#define ALWAYS_INLINE static inline __attribute__((always_inline))

enum { PAGE_BYTES = 4096 };

ALWAYS_INLINE long ecall(long number, long a, long b, long c, long d, long e, long f) {
  register long a0 __asm__("a0") = a, a1 __asm__("a1") = b, a2 __asm__("a2") = c;
  register long a3 __asm__("a3") = d, a4 __asm__("a4") = e, a5 __asm__("a5") = f;
  register long a7 __asm__("a7") = number;
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7) : "memory");
  return a0;
}

/* Unused arguments are zero, so a stale pointer in a register never makes two replicas' calls differ. */
#define SYSCALL(...) SYSCALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYSCALL_PADDED(number, a, b, c, d, e, f, ...) \
  ecall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

/** Turns the kernel's negative error into libc's -1 and errno. */
ALWAYS_INLINE long with_errno(long result) {
  if (result >= 0) return result;
  errno = -result;
  return -1;
}

/** Fresh zeroed pages, or NULL with errno set. */
ALWAYS_INLINE void *map_pages(size_t bytes) {
  enum { READ_WRITE = 0x3, PRIVATE_ANONYMOUS = 0x22 };
  long address = with_errno(SYSCALL(SYS_mmap, NULL, bytes, READ_WRITE, PRIVATE_ANONYMOUS, -1));
  return address < 0 ? NULL : (void *)address;
}

/** `alignment` is a power of two. */
ALWAYS_INLINE size_t round_up(size_t value, size_t alignment) { return (value + alignment - 1) & -alignment; }
