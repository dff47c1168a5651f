#include "codecs/chunk.h"

#include <string.h>

#include "base/limits.h"

dt_status dt_widened_dtype(dt_sample_kind kind, uint32_t bits, dt_dtype *dtype) {
  if (kind == DT_FLOAT) {
    if (bits != 16 && bits != 24 && bits != 32 && bits != 64)
      return dt_fail(DT_UNSUPPORTED, "%u-bit floating-point samples are not supported", bits);
    *dtype = bits == 64 ? DT_FLOAT64 : DT_FLOAT32;
    return DT_OK;
  }
  if (bits < 1 || bits > 64)
    return dt_fail(DT_UNSUPPORTED, "%u-bit samples are not supported", bits);
  static const dt_dtype INTEGERS[4][2] = {
      {DT_UINT8, DT_INT8}, {DT_UINT16, DT_INT16}, {DT_UINT32, DT_INT32}, {DT_UINT64, DT_INT64}};
  *dtype = INTEGERS[(bits > 8) + (bits > 16) + (bits > 32)][kind == DT_SIGNED];
  return DT_OK;
}

dt_status dt_chunk_add_step(dt_chunk *chunk, dt_codec codec, dt_step **step) {
  if (chunk->step_count >= DT_MAX_STEPS)
    return dt_fail(DT_LIMIT, "a chunk passes through more than %d codecs", DT_MAX_STEPS);
  dt_step *added = &chunk->steps[chunk->step_count++];
  memset(added, 0, sizeof *added);
  added->codec = codec;
  if (step)
    *step = added;
  return DT_OK;
}

dt_status dt_chunk_decoded_bytes(const dt_chunk *chunk, size_t *size) {
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  if (!chunk->keep_width || !chunk->keep_height || !chunk->planes || !chunk->samples ||
      chunk->keep_width > chunk->width || chunk->keep_height > chunk->height ||
      chunk->step_count > DT_MAX_STEPS)
    return dt_fail(DT_CORRUPT, "a chunk has an impossible size");
  uint64_t bytes_per_position = dt_mul(dt_mul(chunk->planes, chunk->samples), dt_dtype_size(dtype));
  if (dt_mul(dt_mul(chunk->width, chunk->height), bytes_per_position) > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT,
                   "a chunk of %u x %u pixels would decode to more than the limit of %llu MiB; "
                   "save the image with smaller tiles",
                   chunk->width, chunk->height, DT_MAX_CHUNK_BYTES / DT_MIB);
  *size = (size_t)((uint64_t)chunk->keep_width * chunk->keep_height * bytes_per_position);
  return DT_OK;
}
