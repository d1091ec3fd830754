/** The running program's own ELF image. It is linked at address 0, so its header is at the load offset. */
#pragma once

#include <stdint.h>

typedef struct {
  uint8_t identity[16];
  uint16_t type, machine;
  uint32_t version;
  uint64_t entry, segments_offset, sections_offset;
  uint32_t flags;
  uint16_t header_bytes, segment_bytes, segment_count;
} ElfHeader;

typedef struct {
  uint32_t type, flags;
  uint64_t offset, address, physical_address, file_bytes, memory_bytes, alignment;
} ElfSegment;

typedef struct {
  uint64_t address, type, addend;
} ElfRelocation;

/* Hidden symbols are reached relative to the program counter, which works before relocation. */
#pragma GCC visibility push(hidden)
extern const ElfHeader __ehdr_start;
extern const ElfRelocation __relocations_start[], __relocations_end[];
#pragma GCC visibility pop

static inline uintptr_t load_offset(void) { return (uintptr_t)&__ehdr_start; }
