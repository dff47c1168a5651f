/* The size that a picture's own header states, checked before a library allocates by it. */
#ifndef DT_CODECS_HEAVY_STREAM_SIZE_H
#define DT_CODECS_HEAVY_STREAM_SIZE_H

#include "codecs/chunk.h"

/* Writers do pad and crop, but a few bytes of header must not buy far more work than the chunk is worth. */
static inline dt_status dt_check_stream_size(const dt_chunk *chunk, const char *codec, uint32_t width,
                                             uint32_t height) {
  uint64_t pixels = dt_mul(chunk->width, chunk->height);
  uint64_t max_pixels = chunk->exact_size ? pixels : dt_add(dt_mul(pixels, 2), 2048ULL * 2048);
  if (width < chunk->keep_width || height < chunk->keep_height || dt_mul(width, height) > max_pixels)
    return dt_fail(DT_CORRUPT, "the %s picture has %u x %u pixels, where %u x %u are expected", codec, width,
                   height, chunk->width, chunk->height);
  return DT_OK;
}

#endif
