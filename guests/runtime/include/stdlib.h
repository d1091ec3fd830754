/** The heap, number parsing, sorting and leaving the program. */
#pragma once

#include <stddef.h>

#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1

void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void *realloc(void *block, size_t size);
void *aligned_alloc(size_t alignment, size_t size);
void free(void *block);

int atoi(const char *text);
long atol(const char *text);
long strtol(const char *restrict text, char **restrict end, int base);
unsigned long strtoul(const char *restrict text, char **restrict end, int base);

void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

_Noreturn void exit(int status);
_Noreturn void abort(void);

static inline int abs(int value) { return __builtin_abs(value); }
static inline long labs(long value) { return __builtin_labs(value); }
