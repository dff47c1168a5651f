/* Memory that is freed all at once. Start from {0}.
 * Allocate only after the last step that can be DT_PENDING, or keep the pointer: repeats would pile up. */
#ifndef DT_BASE_ARENA_H
#define DT_BASE_ARENA_H

#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_arena {
  struct dt_arena_block *blocks;
  uint8_t *next;
  size_t left;
} dt_arena;

/* Zeroed, and aligned for 64-bit values. NULL if out of memory or if the size overflows. */
void *dt_arena_alloc(dt_arena *arena, uint64_t count, size_t size);

/* A copy followed by a NUL, or NULL. */
char *dt_arena_copy(dt_arena *arena, const void *data, size_t size);

char *dt_arena_printf(dt_arena *arena, const char *format, ...) DT_PRINTF(2);

void dt_arena_free(dt_arena *arena);

#endif
