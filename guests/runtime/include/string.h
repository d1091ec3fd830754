/** Byte arrays and strings. */
#pragma once

#include <stddef.h>

void *memchr(const void *bytes, int value, size_t size);
int memcmp(const void *left, const void *right, size_t size);
void *memcpy(void *restrict to, const void *restrict from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *bytes, int value, size_t size);

char *stpcpy(char *restrict to, const char *restrict from);
char *strcat(char *restrict to, const char *restrict from);
char *strchr(const char *text, int character);
int strcmp(const char *left, const char *right);
char *strcpy(char *restrict to, const char *restrict from);
size_t strcspn(const char *text, const char *stops);
char *strdup(const char *text);
char *strerror(int error);
size_t strlen(const char *text);
int strncmp(const char *left, const char *right, size_t limit);
char *strncpy(char *restrict to, const char *restrict from, size_t size);
size_t strnlen(const char *text, size_t limit);
char *strrchr(const char *text, int character);
char *strstr(const char *text, const char *wanted);
