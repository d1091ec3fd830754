/** Byte arrays. Only the low three bits of an address choose a path, and replicas agree on those. */
#include <stdint.h>
#include <string.h>

typedef uint64_t __attribute__((may_alias)) Word;

static int is_word_aligned(const void *address) { return (uintptr_t)address % sizeof(Word) == 0; }

static void copy_upward(char *to, const char *from, size_t size) {
  size_t at = 0;
  if (is_word_aligned(to) && is_word_aligned(from)) {
    for (; size - at >= sizeof(Word); at += sizeof(Word)) *(Word *)(to + at) = *(const Word *)(from + at);
  }
  for (; at < size; at++) to[at] = from[at];
}

void *memcpy(void *restrict to, const void *restrict from, size_t size) {
  copy_upward(to, from, size);
  return to;
}

void *memmove(void *to, const void *from, size_t size) {
  /* Asks whether `to` starts inside the source, not which of two unrelated objects lies higher. */
  if ((uintptr_t)to - (uintptr_t)from >= size) copy_upward(to, from, size);
  else while (size--) ((char *)to)[size] = ((const char *)from)[size];
  return to;
}

void *memset(void *bytes, int value, size_t size) {
  unsigned char *at = bytes;
  Word pattern = (unsigned char)value * 0x0101010101010101;
  for (; size > 0 && !is_word_aligned(at); size--) *at++ = value;
  for (; size >= sizeof(Word); size -= sizeof(Word), at += sizeof(Word)) *(Word *)at = pattern;
  for (; size > 0; size--) *at++ = value;
  return bytes;
}

int memcmp(const void *left, const void *right, size_t size) {
  for (const unsigned char *a = left, *b = right; size > 0; size--, a++, b++) {
    if (*a != *b) return *a - *b;
  }
  return 0;
}

void *memchr(const void *bytes, int value, size_t size) {
  for (const unsigned char *at = bytes; size > 0; size--, at++) {
    if (*at == (unsigned char)value) return (void *)at;
  }
  return NULL;
}
