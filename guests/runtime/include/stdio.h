/** Formatted and plain output to the two standard output streams. */
#pragma once

#include <stdarg.h>
#include <stddef.h>

#define EOF (-1)

typedef struct Stream FILE;
extern FILE *const stdout;
extern FILE *const stderr;

int printf(const char *restrict format, ...);
int fprintf(FILE *restrict stream, const char *restrict format, ...);
int sprintf(char *restrict text, const char *restrict format, ...);
int snprintf(char *restrict text, size_t size, const char *restrict format, ...);
int vprintf(const char *restrict format, va_list arguments);
int vfprintf(FILE *restrict stream, const char *restrict format, va_list arguments);
int vsprintf(char *restrict text, const char *restrict format, va_list arguments);
int vsnprintf(char *restrict text, size_t size, const char *restrict format, va_list arguments);

size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict stream);
int fputc(int character, FILE *stream);
int fputs(const char *restrict text, FILE *restrict stream);
int putchar(int character);
int puts(const char *text);
int fflush(FILE *stream);
void perror(const char *context);
