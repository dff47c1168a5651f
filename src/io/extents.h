/* The stretches of one file that are held in memory. */
#ifndef DT_IO_EXTENTS_H
#define DT_IO_EXTENTS_H

#include "base/arena.h"
#include "base/buffer.h"

typedef struct dt_extent {
  uint64_t offset;
  size_t size;
  uint8_t *data;
  uint32_t round; /* when it was last used */
} dt_extent;

/* dt_extent, in order and without overlaps. Start from {0}. */
typedef dt_buffer dt_extents;

/* Takes over `extent.data`, even on failure. */
dt_status dt_extents_add(dt_extents *extents, dt_extent extent);

/* How many bytes from `offset` on, up to `size`, are held without a gap. Stamps those with `round`. */
uint64_t dt_extents_held(dt_extents *extents, uint64_t offset, uint64_t size, uint32_t round);

/* A range that is held, in one piece: a copy in `scratch` where it spans extents. NULL if out of memory. */
const uint8_t *dt_extents_view(const dt_extents *extents, uint64_t offset, size_t size, dt_arena *scratch);

/* Frees the extents last used before `round`. */
void dt_extents_drop_before(dt_extents *extents, uint64_t round);

#endif
