#include "codecs/recipe.h"

#include <string.h>

#include "codecs/decode.h"

/* A recipe is: one byte that says whether the data is inline, the chunk up to its last step, the extra bytes.
 */

static size_t used_bytes(uint32_t step_count) {
  return offsetof(dt_chunk, steps) + step_count * sizeof(dt_step);
}

dt_status dt_pack_recipe(dt_arena *arena, const dt_chunk *chunk, dt_bytes extra, bool inline_data,
                         dt_bytes *recipe) {
  size_t header_size = 1 + used_bytes(chunk->step_count);
  uint8_t *block = dt_arena_alloc(arena, dt_add(header_size, extra.size), 1);
  if (!block)
    return dt_out_of_memory();
  block[0] = inline_data;
  memcpy(block + 1, chunk, header_size - 1);
  if (extra.size)
    memcpy(block + header_size, extra.data, extra.size);
  *recipe = (dt_bytes){block, header_size + extra.size};
  return DT_OK;
}

dt_status dt_decode_recipe(dt_bytes recipe, dt_bytes stored, uint8_t *samples, size_t capacity) {
  dt_chunk chunk = {0};
  if (recipe.size > used_bytes(0))
    memcpy(&chunk, recipe.data + 1, used_bytes(0));
  size_t size;
  DT_TRY(dt_chunk_decoded_bytes(&chunk, &size));
  size_t header_size = 1 + used_bytes(chunk.step_count);
  if (recipe.size < header_size || size != capacity)
    return dt_fail(DT_ARGUMENT, "a chunk's description does not fit its buffers");
  memcpy(&chunk, recipe.data + 1, header_size - 1);
  dt_bytes extra = {recipe.data + header_size, recipe.size - header_size};
  return recipe.data[0] ? dt_decode(&chunk, (dt_bytes){0}, extra, samples)
                        : dt_decode(&chunk, extra, stored, samples);
}
