#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Under AddressSanitizer each allocation gets a block of its own, so that overruns show. */
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SHARED_BLOCK_BYTES 0
#endif
#endif
#ifndef SHARED_BLOCK_BYTES
#define SHARED_BLOCK_BYTES 16384
#endif

struct dt_arena_block {
  struct dt_arena_block *next;
  uint64_t data[];
};

static uint8_t *add_block(dt_arena *arena, size_t size) {
  struct dt_arena_block *block = calloc(1, sizeof *block + size);
  if (!block)
    return NULL;
  block->next = arena->blocks;
  arena->blocks = block;
  return (uint8_t *)block->data;
}

void *dt_arena_alloc(dt_arena *arena, uint64_t count, size_t size) {
  uint64_t wanted = dt_mul(count, size);
  if (wanted > PTRDIFF_MAX / 2)
    return NULL;
  size_t padded = ((size_t)wanted + 8) & ~(size_t)7;
  if (padded > SHARED_BLOCK_BYTES / 4)
    return add_block(arena, (size_t)wanted);
  if (padded > arena->left) {
    uint8_t *block = add_block(arena, SHARED_BLOCK_BYTES);
    if (!block)
      return NULL;
    arena->next = block;
    arena->left = SHARED_BLOCK_BYTES;
  }
  void *memory = arena->next;
  arena->next += padded;
  arena->left -= padded;
  return memory;
}

char *dt_arena_copy(dt_arena *arena, const void *data, size_t size) {
  char *copy = dt_arena_alloc(arena, dt_add(size, 1), 1);
  if (copy && size)
    memcpy(copy, data, size);
  return copy;
}

char *dt_arena_printf(dt_arena *arena, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  char *text = length < 0 ? NULL : dt_arena_alloc(arena, (uint64_t)length + 1, 1);
  if (!text)
    return NULL;
  va_start(arguments, format);
  (void)vsnprintf(text, (size_t)length + 1, format, arguments);
  va_end(arguments);
  return text;
}

void dt_arena_free(dt_arena *arena) {
  while (arena->blocks) {
    struct dt_arena_block *block = arena->blocks;
    arena->blocks = block->next;
    free(block);
  }
  *arena = (dt_arena){0};
}
