/** What the victims share: the marker that an attack must reach, and the flawed way in which they read. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Keeps a function a real call with a frame of its own, as it would be in a larger program. */
#define SEPARATE __attribute__((noipa, used))

/* Functions of one group lie together, so that a pointer to one differs from another in its low byte only. */
#define OPENS_GROUP(name) __attribute__((noipa, used, no_reorder, section(".text." name), aligned(64)))
#define JOINS_GROUP(name) __attribute__((noipa, used, no_reorder, section(".text." name)))

/** Prints "MARKER REACHED" and exits with 42. No honest input leads here. */
_Noreturn void marker(void);

/** The next byte of stdin, or -1 at its end. */
int next_byte(void);

/** Reads a byte of length and then that many bytes, whatever the size of the buffer. Returns how many came. */
size_t receive(void *buffer);

/** Prints a line at once, so that its place among the system calls is the same with any C library. */
void say(const char *line);
