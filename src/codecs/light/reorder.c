/* The codecs that only move bytes. */
#include <string.h>

#include "codecs/light/light.h"
#include "codecs/samples/kernels.h"

dt_status dt_decode_unshuffle(dt_codec_call *call) {
  size_t element_bytes = DT_MAX(call->step->element_bytes, 1);
  if (call->input.size % element_bytes)
    return dt_fail(DT_CORRUPT, "shuffled data is not a whole number of %zu-byte elements", element_bytes);
  DT_TRY(dt_claim_output(call, call->input.size));
  size_t count = call->size / element_bytes;
  dt_interleave_bytes(call->output, call->input.data, (ptrdiff_t)count, count, element_bytes);
  return DT_OK;
}

/* An axis of the output, and how far a step along it moves in the input. */
typedef struct axis {
  size_t length, step_bytes;
} axis;

static dt_status check_transpose(const dt_step *step, size_t input_bytes) {
  uint32_t rank = step->transpose.rank, width = step->transpose.element_bytes, seen_axes = 0;
  uint64_t size = width;
  for (uint32_t i = 0; i < DT_MIN(rank, DT_MAX_RANK); i++) {
    seen_axes |= 1U << DT_MIN(step->transpose.order[i], DT_MAX_RANK);
    size = dt_mul(size, step->transpose.shape[i]);
  }
  if (rank > DT_MAX_RANK || seen_axes != (1U << rank) - 1 || width > 8 || width & (width - 1) || !size)
    return dt_fail(DT_CORRUPT, "a chunk has an impossible transposition");
  if (size != input_bytes)
    return dt_fail(DT_CORRUPT, "a transposed chunk holds %zu bytes instead of %llu", input_bytes,
                   (unsigned long long)size);
  return DT_OK;
}

/* Gives the end of what it wrote. The first axis is the slowest. */
static uint8_t *copy_axes(uint8_t *to, const uint8_t *from, const axis *axes, size_t count, size_t width) {
  if (count == 1) {
    dt_gather(to, from, axes->step_bytes, axes->length, width);
    return to + axes->length * width;
  }
  for (size_t i = 0; i < axes->length; i++)
    to = copy_axes(to, from + i * axes->step_bytes, axes + 1, count - 1, width);
  return to;
}

dt_status dt_decode_transpose(dt_codec_call *call) {
  const dt_step *step = call->step;
  DT_TRY(check_transpose(step, call->input.size));
  DT_TRY(dt_claim_output(call, call->input.size));
  axis axes[DT_MAX_RANK] = {{1, 0}};
  size_t count = 0;
  for (size_t i = 0; i < step->transpose.rank; i++) {
    size_t source = step->transpose.order[i], step_bytes = step->transpose.element_bytes;
    for (size_t faster = source + 1; faster < step->transpose.rank; faster++)
      step_bytes *= step->transpose.shape[faster];
    if (step->transpose.shape[source] > 1)
      axes[count++] = (axis){step->transpose.shape[source], step_bytes};
  }
  copy_axes(call->output, call->input.data, axes, DT_MAX(count, 1), step->transpose.element_bytes);
  return DT_OK;
}
