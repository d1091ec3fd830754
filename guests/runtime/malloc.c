/**
 * The heap: blocks cut in order from mapped chunks, with a last-in first-out free list for each size class.
 * Every branch depends on sizes alone, never on where a block lies, so replicas take the same path.
 */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "syscall.h"

enum {
  GRAIN_BYTES = 16,
  /* Capacities rise by a grain up to here, and double after that. */
  SMALL_BYTES = 1 << 10,
  DOUBLINGS = 7,
  /* Anything larger has a mapping of its own. */
  POOLED_BYTES = SMALL_BYTES << DOUBLINGS,
  CLASSES = SMALL_BYTES / GRAIN_BYTES + DOUBLINGS + 1,
  CHUNK_BYTES = 1 << 20,
};

/** Precedes every block. */
typedef struct {
  size_t capacity;
  /** How far aligned_alloc moved the block from the start of the one that holds it. */
  size_t shift;
} Header;

typedef struct FreeBlock {
  struct FreeBlock *next;
} FreeBlock;

static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;
static FreeBlock *free_lists[CLASSES];
static char *chunk;
static size_t chunk_bytes_left;

static Header *header_of(void *block) { return (Header *)block - 1; }

static void *label(void *block, size_t capacity, size_t shift) {
  *header_of(block) = (Header){capacity, shift};
  return block;
}

static void *fail(int error) {
  errno = error;
  return NULL;
}

static size_t pooled_capacity(size_t size) {
  if (size <= SMALL_BYTES) return round_up(size ? size : 1, GRAIN_BYTES);
  size_t capacity = SMALL_BYTES;
  while (capacity < size) capacity *= 2;
  return capacity;
}

static FreeBlock **free_list(size_t capacity) {
  size_t doublings = 0;
  for (; capacity > SMALL_BYTES; capacity /= 2) doublings++;
  return &free_lists[capacity / GRAIN_BYTES + doublings];
}

static void *cut_from_chunk(size_t capacity) {
  size_t bytes = sizeof(Header) + capacity;
  if (chunk_bytes_left < bytes) {
    char *fresh = map_pages(CHUNK_BYTES);
    if (!fresh) return NULL;
    chunk = fresh;
    chunk_bytes_left = CHUNK_BYTES;
  }
  void *block = label(chunk + sizeof(Header), capacity, 0);
  chunk += bytes;
  chunk_bytes_left -= bytes;
  return block;
}

static void *map_block(size_t size) {
  if (size > PTRDIFF_MAX) return fail(ENOMEM);
  size_t bytes = round_up(sizeof(Header) + size, PAGE_BYTES);
  Header *header = map_pages(bytes);
  return header ? label(header + 1, bytes - sizeof(Header), 0) : NULL;
}

void *malloc(size_t size) {
  if (size > POOLED_BYTES) return map_block(size);
  size_t capacity = pooled_capacity(size);
  FreeBlock **list = free_list(capacity);
  pthread_mutex_lock(&heap_lock);
  FreeBlock *block = *list;
  if (block) *list = block->next;
  else block = cut_from_chunk(capacity);
  pthread_mutex_unlock(&heap_lock);
  return block;
}

void free(void *pointer) {
  if (!pointer) return;
  FreeBlock *block = (FreeBlock *)((char *)pointer - header_of(pointer)->shift);
  size_t capacity = header_of(block)->capacity;
  if (capacity > POOLED_BYTES) {
    SYSCALL(SYS_munmap, header_of(block), sizeof(Header) + capacity);
    return;
  }
  FreeBlock **list = free_list(capacity);
  pthread_mutex_lock(&heap_lock);
  block->next = *list;
  *list = block;
  pthread_mutex_unlock(&heap_lock);
}

void *calloc(size_t count, size_t size) {
  size_t bytes;
  if (__builtin_mul_overflow(count, size, &bytes)) return fail(ENOMEM);
  void *block = malloc(bytes);
  /* A mapping of its own is already zero, and its pages cost nothing until touched. */
  if (block && bytes <= POOLED_BYTES) memset(block, 0, bytes);
  return block;
}

void *realloc(void *block, size_t size) {
  if (!block) return malloc(size);
  size_t capacity = header_of(block)->capacity;
  if (size <= capacity) return block;
  void *larger = malloc(size);
  if (!larger) return NULL;
  memcpy(larger, block, capacity);
  free(block);
  return larger;
}

void *aligned_alloc(size_t alignment, size_t size) {
  if (alignment == 0 || (alignment & (alignment - 1))) return fail(EINVAL);
  if (alignment <= GRAIN_BYTES) return malloc(size);
  if (size > PTRDIFF_MAX) return fail(ENOMEM);
  char *holder = malloc(size + alignment);
  if (!holder) return NULL;
  /* Even a holder that happens to be aligned is shifted: testing for that would branch on its address. */
  size_t shift = alignment - ((uintptr_t)holder & (alignment - 1));
  return label(holder + shift, size, shift);
}
