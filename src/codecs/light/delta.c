/* numcodecs' delta filter: a running sum, rounded to the decoded type after every element as NumPy does. */
#include <math.h>

#include "base/simd.h"
#include "codecs/light/light.h"
#include "codecs/samples/kernels.h"
#include "codecs/samples/numbers.h"

typedef union number {
  uint64_t bits;
  float single;
  double real;
} number;

static bool is_known_type(uint8_t kind, uint8_t bytes) {
  return kind <= DT_FLOAT && (bytes == 2 || bytes == 4 || bytes == 8 || (bytes == 1 && kind != DT_FLOAT));
}

/* Rounds to the nearest, and to even in a tie. */
static uint64_t to_float16(double value) {
  uint64_t sign = signbit(value) ? 0x8000 : 0;
  if (!(fabs(value) < 65520))
    return sign | (isnan(value) ? 0x7e00 : 0x7c00);
  double scaled = fabs(value) * 0x1p24; /* in units of the least subnormal */
  uint64_t exponent = 0;
  for (; scaled >= 2048; exponent++)
    scaled /= 2;
  return sign | ((exponent << 10) + (uint64_t)rint(scaled));
}

static double real_of(uint64_t bits, uint8_t kind, size_t bytes) {
  if (kind != DT_FLOAT)
    return kind == DT_SIGNED ? (double)(int64_t)dt_extend_sign(bits, (unsigned)bytes * 8) : (double)bits;
  number value = {.bits = bytes == 2 ? dt_widen_float((uint32_t)bits, 16) : bits};
  return bytes == 8 ? value.real : (double)value.single;
}

static uint64_t float_bits_of(double real, size_t bytes) {
  number value = {0};
  if (bytes == 8)
    value.real = real;
  else if (bytes == 4)
    value.single = (float)real;
  else
    value.bits = to_float16(real);
  return value.bits;
}

static void sum_elements(const dt_step *step, const uint8_t *from, uint8_t *to, size_t count) {
  size_t stored_bytes = step->delta.stored_bytes, bytes = step->delta.decoded_bytes;
  uint8_t stored_kind = step->delta.stored_kind;
  uint64_t sum = 0;
  for (size_t i = 0; i < count; i++) {
    uint64_t stored = dt_load_uint(from + i * stored_bytes, stored_bytes, step->delta.stored_big_endian);
    if (step->delta.decoded_kind == DT_FLOAT) {
      double before = i ? real_of(sum, DT_FLOAT, bytes) : -0.0;
      sum = float_bits_of(before + real_of(stored, stored_kind, stored_bytes), bytes);
    } else {
      sum += stored_kind == DT_SIGNED ? dt_extend_sign(stored, (unsigned)stored_bytes * 8) : stored;
    }
    dt_store_element(to + i * bytes, bytes, sum);
  }
}

dt_status dt_decode_delta(dt_codec_call *call) {
  const dt_step *step = call->step;
  uint8_t stored_bytes = step->delta.stored_bytes, bytes = step->delta.decoded_bytes;
  bool gives_integers = step->delta.decoded_kind != DT_FLOAT;
  if (!is_known_type(step->delta.stored_kind, stored_bytes) ||
      !is_known_type(step->delta.decoded_kind, bytes) ||
      (gives_integers && step->delta.stored_kind == DT_FLOAT))
    return dt_fail(DT_UNSUPPORTED, "the delta filter is not supported between these types");
  if (call->input.size % stored_bytes)
    return dt_fail(DT_CORRUPT, "delta-coded data is not a whole number of %u-byte elements", stored_bytes);
  size_t count = call->input.size / stored_bytes;
  DT_TRY(dt_claim_output(call, (uint64_t)count * bytes));
  if (count && gives_integers && stored_bytes == bytes && !step->delta.stored_big_endian)
    dt_accumulate(memcpy(call->output, call->input.data, call->size), count, bytes, 1);
  else
    sum_elements(step, call->input.data, call->output, count);
  if (step->delta.decoded_big_endian)
    dt_swap_bytes(call->output, call->output, count, bytes);
  return DT_OK;
}
