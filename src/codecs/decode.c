/* Runs a chunk's steps, each with a bound on what it may give, and finishes the samples. */
#include "codecs/decode.h"

#include <stdlib.h>

#include "base/limits.h"
#include "codecs/codec.h"
#include "codecs/samples/rows.h"

/* What headers and tables may add to data that does not compress. */
enum { FRAMING_BYTES = 65536 };

typedef struct decoding {
  const dt_chunk *chunk;
  dt_layout layout;
  dt_bytes extra;
  uint8_t *samples;
  size_t decoded_bytes;
  dt_bytes data;  /* what the steps so far have made of the stored bytes */
  uint8_t *owned; /* the memory of `data`, unless that is the caller's */
} decoding;

static bool is_picture(const dt_step *step) {
  return step->codec >= DT_CODEC_FIRST_PICTURE;
}

static bool finishes_samples(const dt_chunk *chunk, uint32_t index) {
  return is_picture(&chunk->steps[index]) && !chunk->picture.width;
}

static dt_status check_steps(const dt_chunk *chunk) {
  for (uint32_t i = 0; i < chunk->step_count; i++)
    if (chunk->steps[i].codec >= DT_CODEC_ICC || (finishes_samples(chunk, i) && i + 1 < chunk->step_count))
      return dt_fail(DT_UNSUPPORTED, "a chunk has an impossible chain of codecs");
  return DT_OK;
}

/* A picture codec does the cropping, so its output is a plain stored array. Only old-style JPEG, whose tags
 * may give YCbCr a range of their own, leaves a conversion to be done. */
static dt_chunk as_stored_array(const dt_chunk *chunk, size_t element_bytes) {
  return (dt_chunk){.width = chunk->keep_width,
                    .height = chunk->keep_height,
                    .planes = chunk->planes,
                    .samples = chunk->samples,
                    .keep_width = chunk->keep_width,
                    .keep_height = chunk->keep_height,
                    .bits = (uint8_t)(element_bytes * 8),
                    .split_samples = chunk->split_samples,
                    .ycbcr = chunk->ycbcr};
}

/* What a picture codec is to decode, if the chunk has a `picture`. */
static dt_chunk as_whole_picture(const dt_chunk *chunk) {
  return (dt_chunk){.width = chunk->picture.width,
                    .height = chunk->picture.height,
                    .planes = chunk->picture.planes,
                    .samples = chunk->picture.samples,
                    .keep_width = chunk->picture.width,
                    .keep_height = chunk->picture.height,
                    .bits = chunk->bits,
                    .kind = chunk->kind,
                    .exact_size = true};
}

/* The most that a decompressor may give when other steps follow it. */
static uint64_t intermediate_bound(const decoding *state, uint32_t index) {
  const dt_chunk *chunk = state->chunk;
  uint64_t bytes = (uint64_t)chunk->width * chunk->height * chunk->planes * chunk->samples;
  uint64_t element_bytes = state->layout.element_bytes;
  for (uint32_t later = index + 1; later < chunk->step_count; later++)
    if (chunk->steps[later].codec == DT_CODEC_DELTA)
      element_bytes = sizeof(uint64_t);
  bytes *= element_bytes;
  return bytes + bytes / 2 + FRAMING_BYTES;
}

static uint64_t step_capacity(const decoding *state, uint32_t index) {
  const dt_step *step = &state->chunk->steps[index];
  uint64_t input_bytes = state->data.size;
  if (is_picture(step))
    return state->chunk->picture.width ? state->layout.stored_bytes : state->decoded_bytes;
  if (step->output_bytes)
    return step->output_bytes;
  switch (step->codec) {
  case DT_CODEC_REVERSE_BITS:
  case DT_CODEC_CRC32:
  case DT_CODEC_UNSHUFFLE:
  case DT_CODEC_TRANSPOSE:
    return input_bytes;
  case DT_CODEC_CRC32C:
    return input_bytes - DT_MIN(input_bytes, sizeof(uint32_t));
  case DT_CODEC_BASE64:
    return input_bytes * 3 / 4;
  case DT_CODEC_DELTA:
    return input_bytes / DT_MAX(step->delta.stored_bytes, 1U) * step->delta.decoded_bytes;
  default:
    break;
  }
  if (index + 1 < state->chunk->step_count)
    return intermediate_bound(state, index);
  bool can_stop_early = step->codec == DT_CODEC_LZW || step->codec == DT_CODEC_PACKBITS;
  return can_stop_early && !state->chunk->exact_size ? state->layout.needed_bytes
                                                     : state->layout.stored_bytes;
}

static dt_status run_step(decoding *state, uint32_t index) {
  uint64_t wanted = step_capacity(state, index);
  size_t capacity = (size_t)DT_MIN(wanted, DT_MAX_CHUNK_BYTES);
  bool direct =
      index + 1 == state->chunk->step_count && state->layout.in_place && capacity <= state->decoded_bytes;
  uint8_t *owned = direct ? NULL : malloc(DT_MAX(capacity, 1));
  if (!direct && !owned)
    return dt_out_of_memory();
  const dt_step *step = &state->chunk->steps[index];
  dt_chunk picture = as_whole_picture(state->chunk);
  dt_codec_call call = {.chunk = is_picture(step) && picture.width ? &picture : state->chunk,
                        .step = step,
                        .extra = state->extra,
                        .input = state->data,
                        .output = direct ? state->samples : owned,
                        .capacity = capacity};
  dt_status status = dt_run_codec(&call);
  free(state->owned);
  state->owned = owned;
  state->data = (dt_bytes){call.output, call.size};
  return status;
}

/* `array` describes what the last step gives. */
static dt_status run_steps_and_finish(decoding *state, const dt_chunk *array) {
  DT_TRY(dt_plan_layout(array, &state->layout));
  for (uint32_t i = 0; i < state->chunk->step_count; i++)
    DT_TRY(run_step(state, i));
  size_t size = state->data.size;
  size_t expected = array->exact_size ? state->layout.stored_bytes : state->layout.needed_bytes;
  if (size < expected || (array->exact_size && size > expected))
    return dt_fail(DT_CORRUPT, "a chunk holds %zu bytes of samples instead of %zu", size, expected);
  return dt_finish_rows(array, &state->layout, state->data.data, state->samples);
}

dt_status dt_decode(const dt_chunk *chunk, dt_bytes extra, dt_bytes stored, uint8_t *samples) {
  decoding state = {.chunk = chunk, .extra = extra, .data = stored};
  state.samples = samples;
  dt_dtype dtype;
  DT_TRY(dt_chunk_decoded_bytes(chunk, &state.decoded_bytes));
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  DT_TRY(check_steps(chunk));
  bool ends_in_picture = chunk->step_count && finishes_samples(chunk, chunk->step_count - 1);
  dt_chunk array = ends_in_picture ? as_stored_array(chunk, dt_dtype_size(dtype)) : *chunk;
  dt_status status = run_steps_and_finish(&state, &array);
  free(state.owned);
  return status;
}
