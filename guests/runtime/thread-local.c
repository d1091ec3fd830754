/** Thread-local variables: each thread gets a copy of the image's TLS segment. */
#include <string.h>

#include "image.h"
#include "syscall.h"
#include "thread.h"

enum { PT_TLS = 7 };

/* link.ld always emits this segment, if only an empty one. */
static const ElfSegment *tls_segment(void) {
  const ElfSegment *segment = (const ElfSegment *)(load_offset() + __ehdr_start.segments_offset);
  while (segment->type != PT_TLS) segment++;
  return segment;
}

size_t __thread_bytes(void) {
  return round_up(sizeof(Thread) + tls_segment()->memory_bytes, _Alignof(Thread));
}

void __thread_reset(Thread *thread) {
  const ElfSegment *tls = tls_segment();
  memset(thread, 0, sizeof(Thread) + tls->memory_bytes);
  memcpy(thread->locals, (const void *)(load_offset() + tls->address), tls->file_bytes);
}
