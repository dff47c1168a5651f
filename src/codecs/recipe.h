/* A chunk's description and its extra bytes as one block, which the host carries without looking inside. */
#ifndef DT_CODECS_RECIPE_H
#define DT_CODECS_RECIPE_H

#include "base/arena.h"
#include "codecs/chunk.h"

/* `inline_data` says that `extra` is the stored bytes themselves. Equal descriptions give equal blocks. */
dt_status dt_pack_recipe(dt_arena *arena, const dt_chunk *chunk, dt_bytes extra, bool inline_data,
                         dt_bytes *recipe);

/* dt_decode for a packed description. `capacity` must be the chunk's decoded size. */
dt_status dt_decode_recipe(dt_bytes recipe, dt_bytes stored, uint8_t *samples, size_t capacity);

#endif
