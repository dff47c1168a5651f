#include "codecs/heavy/canvas.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/heavy/stream_size.h"
#include "codecs/samples/numbers.h"

/* Grey and RGB, each with or without alpha, can stand in for one another. */
enum { MAX_CONVERTIBLE_SAMPLES = 4 };

static bool has_alpha(uint32_t samples) {
  return samples % 2 == 0;
}

static bool has_color(uint32_t samples) {
  return samples >= 3;
}

static bool is_half_float(const dt_canvas *canvas) {
  return canvas->is_float && canvas->sample_bytes == 2;
}

static size_t output_sample_bytes(const dt_canvas *canvas) {
  return is_half_float(canvas) ? sizeof(float) : canvas->sample_bytes;
}

static dt_status check_size(const dt_chunk *chunk, const dt_canvas *canvas) {
  DT_TRY(dt_check_stream_size(chunk, canvas->codec_name, canvas->width, canvas->height));
  uint64_t pixels = dt_mul(dt_mul(canvas->width, canvas->height), chunk->planes);
  if (dt_mul(pixels, dt_mul(canvas->samples, canvas->sample_bytes)) > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT, "a %s stream would decode to more than the limit of %llu MiB",
                   canvas->codec_name, DT_MAX_CHUNK_BYTES / DT_MIB);
  return DT_OK;
}

static dt_status check_samples(const dt_chunk *chunk, const dt_canvas *canvas) {
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  if (canvas->is_float != (chunk->kind == DT_FLOAT) || output_sample_bytes(canvas) != dt_dtype_size(dtype))
    return dt_fail(DT_CORRUPT, "a %s stream holds %u-bit %s, which is not the image's sample type",
                   canvas->codec_name, canvas->sample_bytes * 8, canvas->is_float ? "floats" : "integers");
  bool convertible = chunk->kind == DT_UNSIGNED && canvas->samples &&
                     DT_MAX(canvas->samples, chunk->samples) <= MAX_CONVERTIBLE_SAMPLES;
  if (canvas->samples != chunk->samples && !convertible)
    return dt_fail(DT_CORRUPT, "a %s stream has %u samples a pixel instead of %u", canvas->codec_name,
                   canvas->samples, chunk->samples);
  return DT_OK;
}

static uint64_t kept_bytes(const dt_chunk *chunk, const dt_canvas *canvas) {
  return dt_mul(dt_mul(dt_mul(chunk->keep_width, chunk->keep_height), chunk->planes),
                dt_mul(chunk->samples, output_sample_bytes(canvas)));
}

dt_status dt_open_canvas(const dt_codec_call *call, dt_canvas *canvas) {
  const dt_chunk *chunk = call->chunk;
  if (chunk->planes != 1 + canvas->further_planes)
    return dt_fail(DT_UNSUPPORTED, "%s tiles that are several planes deep are not supported",
                   canvas->codec_name);
  DT_TRY(check_size(chunk, canvas));
  DT_TRY(check_samples(chunk, canvas));
  if (kept_bytes(chunk, canvas) > call->capacity)
    return dt_fail(DT_CORRUPT, "a %s stream holds more than the %zu bytes expected", canvas->codec_name,
                   call->capacity);
  canvas->row_bytes = (size_t)canvas->width * canvas->samples * canvas->sample_bytes;
  canvas->size = canvas->row_bytes * canvas->height * chunk->planes;
  bool in_place = canvas->width == chunk->keep_width && canvas->height == chunk->keep_height &&
                  canvas->samples == chunk->samples && !is_half_float(canvas);
  canvas->pixels = in_place ? call->output : calloc(DT_MAX(canvas->size, 1), 1);
  return canvas->pixels ? DT_OK : dt_out_of_memory();
}

static void widen_half_floats(const uint8_t *from, size_t count, uint8_t *to) {
  for (size_t i = 0; i < count; i++) {
    uint32_t widened = dt_widen_float((uint32_t)dt_load_uint(from + 2 * i, 2, false), 16);
    memcpy(to + i * sizeof widened, &widened, sizeof widened);
  }
}

/* False if a coloured pixel would have to become grey. */
static bool convert_row(const dt_chunk *chunk, const dt_canvas *canvas, const uint8_t *from, uint8_t *to) {
  size_t bytes = canvas->sample_bytes;
  size_t colors = has_color(chunk->samples) ? 3 : 1;
  size_t color_step = has_color(canvas->samples) ? bytes : 0;
  uint64_t opaque = UINT64_MAX >> (64 - chunk->bits);
  for (uint32_t x = 0; x < chunk->keep_width; x++, from += canvas->samples * bytes) {
    if (colors == 1 && color_step && memcmp(from, from + bytes, 2 * bytes) != 0)
      return false;
    for (size_t color = 0; color < colors; color++)
      for (size_t i = 0; i < bytes; i++)
        *to++ = from[color * color_step + i];
    for (size_t i = 0; has_alpha(chunk->samples) && i < bytes; i++)
      *to++ =
          has_alpha(canvas->samples) ? from[(canvas->samples - 1) * bytes + i] : (uint8_t)(opaque >> 8 * i);
  }
  return true;
}

static dt_status copy_kept_part(const dt_codec_call *call, const dt_canvas *canvas) {
  const dt_chunk *chunk = call->chunk;
  size_t row_samples = (size_t)chunk->keep_width * chunk->samples;
  size_t row_bytes = row_samples * output_sample_bytes(canvas);
  for (size_t row = 0; row < (size_t)chunk->planes * chunk->keep_height; row++) {
    size_t plane = row / chunk->keep_height, y = row % chunk->keep_height;
    const uint8_t *from = canvas->pixels + (plane * canvas->height + y) * canvas->row_bytes;
    uint8_t *to = call->output + row * row_bytes;
    if (is_half_float(canvas))
      widen_half_floats(from, row_samples, to);
    else if (canvas->samples == chunk->samples)
      memcpy(to, from, row_bytes);
    else if (!convert_row(chunk, canvas, from, to))
      return dt_fail(DT_CORRUPT, "a %s stream is in colour, but the image is not", canvas->codec_name);
  }
  return DT_OK;
}

dt_status dt_close_canvas(dt_codec_call *call, dt_canvas *canvas, dt_status decoding) {
  dt_status status = decoding;
  if (canvas->pixels != call->output) {
    if (status == DT_OK)
      status = copy_kept_part(call, canvas);
    free(canvas->pixels);
  }
  canvas->pixels = NULL;
  if (status == DT_OK)
    call->size = (size_t)kept_bytes(call->chunk, canvas);
  return status;
}
