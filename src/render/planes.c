#include "render/planes.h"

#include <float.h>

#include <math.h>

#include "codecs/samples/kernels.h"

/* Adding this to a small float rounds it, and leaves the integer in the low bits. */
#define ROUNDER 0x1.8p23F

#define LOAD_CASE(dtype, type)                                                                               \
  case dtype:                                                                                                \
    _Pragma("GCC unroll 1") for (size_t i = 0; i < run.count; i++) {                                         \
      type sample;                                                                                           \
      memcpy(&sample, run.samples + i * run.stride * sizeof sample, sizeof sample);                          \
      values[i] = (double)sample;                                                                            \
    }                                                                                                        \
    break

void dt_load_doubles(dt_run run, double *values) {
  switch (run.dtype) {
    LOAD_CASE(DT_UINT8, uint8_t);
    LOAD_CASE(DT_INT8, int8_t);
    LOAD_CASE(DT_UINT16, uint16_t);
    LOAD_CASE(DT_INT16, int16_t);
    LOAD_CASE(DT_UINT32, uint32_t);
    LOAD_CASE(DT_INT32, int32_t);
    LOAD_CASE(DT_UINT64, uint64_t);
    LOAD_CASE(DT_INT64, int64_t);
    LOAD_CASE(DT_FLOAT32, float);
    LOAD_CASE(DT_FLOAT64, double);
  }
}

static void window_in_doubles(dt_run run, dt_window window, dt_floats *plane) {
  double values[DT_RUN_PIXELS], half_width = window.high / 2 - window.low / 2;
  dt_load_doubles(run, values);
  dt_fill(plane, 0);
  for (size_t i = 0; i < run.count; i++) {
    double place = (values[i] / 2 - window.low / 2) / half_width;
    plane->values[i] = place > 0 ? (float)DT_MIN(place, 1) : 0;
  }
}

/* (sample - origin) * scale + offset. The offset makes up for what rounding the origin has lost. */
typedef struct ramp {
  float origin, scale, offset;
} ramp;

DT_INLINE dt_f32x4 climb(ramp line, dt_f32x4 samples) {
  return dt_clamp((samples - line.origin) * line.scale + line.offset, 1);
}

/* Flipping the sign bit makes signed samples unsigned, and the bias takes that back. */
DT_INLINE void window_shorts(dt_u8x16 shorts, int32_t bias, ramp line, dt_f32x4 *out) {
  const dt_u8x16 zero = {0};
  out[0] = climb(line,
                 __builtin_convertvector((dt_i32x4)DT_SHUFFLE(shorts, zero, DT_ZIP_LOW, 2) - bias, dt_f32x4));
  out[1] = climb(
      line, __builtin_convertvector((dt_i32x4)DT_SHUFFLE(shorts, zero, DT_ZIP_HIGH, 2) - bias, dt_f32x4));
}

static void window_in_floats(const uint8_t *samples, dt_dtype dtype, ramp line, dt_f32x4 *out) {
  const dt_u8x16 zero = {0};
  bool is_signed = dt_is_signed_integer(dtype);
  if (dtype == DT_FLOAT32) {
    for (size_t i = 0; i < DT_RUN_VECTORS; i++, samples += DT_VECTOR_BYTES)
      out[i] = climb(line, (dt_f32x4)dt_load_vector(samples));
  } else if (dtype == DT_UINT16 || dtype == DT_INT16) {
    uint16_t bias = is_signed ? 0x8000 : 0;
    for (size_t i = 0; i < DT_RUN_VECTORS; i += 2, samples += DT_VECTOR_BYTES)
      window_shorts((dt_u8x16)((dt_u16x8)dt_load_vector(samples) ^ bias), bias, line, out + i);
  } else {
    uint8_t bias = is_signed ? 0x80 : 0;
    for (size_t i = 0; i < DT_RUN_VECTORS; i += 4, samples += DT_VECTOR_BYTES) {
      dt_u8x16 bytes = dt_load_vector(samples) ^ bias;
      window_shorts(DT_SHUFFLE(bytes, zero, DT_ZIP_LOW, 1), bias, line, out + i);
      window_shorts(DT_SHUFFLE(bytes, zero, DT_ZIP_HIGH, 1), bias, line, out + i + 2);
    }
  }
}

/* Floats are exact enough unless the samples have more digits, or the window is extreme. */
static bool suits_floats(dt_dtype dtype, dt_window window) {
  double width = fabs(window.high - window.low), low = fabs(window.low);
  return (dtype <= DT_INT16 || dtype == DT_FLOAT32) && width > 1e-30 && width + low < 1e30 &&
         low < width * 1e6;
}

void dt_load_windowed(dt_run run, dt_window window, dt_floats *plane) {
  if (!suits_floats(run.dtype, window)) {
    window_in_doubles(run, window, plane);
    return;
  }
  uint8_t gathered[DT_RUN_PIXELS * sizeof(float)];
  const uint8_t *samples = run.samples;
  if (run.stride != 1 || run.count != DT_RUN_PIXELS) {
    size_t bytes = dt_dtype_size(run.dtype);
    dt_gather(gathered, samples, run.stride * bytes, run.count, bytes);
    memset(gathered + run.count * bytes, 0, (DT_RUN_PIXELS - run.count) * bytes);
    samples = gathered;
  }
  double scale = 1 / (window.high - window.low);
  float origin = (float)window.low;
  ramp line = {origin, (float)scale, (float)(((double)origin - window.low) * scale)};
  window_in_floats(samples, run.dtype, line, plane->vectors);
}

/* Splits off the exponent so that the rest, m, is near 1, then sums the series of 2 atanh((m - 1) / (m + 1)).
 */
DT_INLINE dt_f32x4 log2_of(dt_f32x4 value) {
  enum { BITS_OF_ROOT_HALF = 0x3f3504f3 };
  dt_i32x4 exponent = ((dt_i32x4)value - BITS_OF_ROOT_HALF) >> 23;
  dt_f32x4 rest = (dt_f32x4)((dt_u32x4)value - ((dt_u32x4)exponent << 23));
  dt_f32x4 ratio = (rest - 1) / (rest + 1), square = ratio * ratio;
  dt_f32x4 series = 2.8853901F + square * (0.9617967F + square * (0.5770780F + square * 0.4121986F));
  return __builtin_convertvector(exponent, dt_f32x4) + ratio * series;
}

/* For powers from -100 to 0: a Taylor series for the fraction, and the whole part added to the exponent. */
DT_INLINE dt_f32x4 exp2_of(dt_f32x4 power) {
  dt_f32x4 rounded = power + ROUNDER, x = power - (rounded - ROUNDER);
  dt_f32x4 tail = 0.0555041F + x * (0.0096181F + x * (0.0013334F + x * 0.0001540F));
  dt_f32x4 series = 1 + x * (0.6931472F + x * (0.2402265F + x * tail));
  return (dt_f32x4)((dt_u32x4)series + ((dt_u32x4)rounded << 23));
}

/* Two short loops keep their constants in registers, which one long one would not. */
void dt_raise(dt_floats *plane, float exponent) {
  dt_floats powers;
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    powers.vectors[i] = -dt_clamp(log2_of(plane->vectors[i]) * -exponent, 100);
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    plane->vectors[i] = (dt_f32x4)((dt_i32x4)exp2_of(powers.vectors[i]) & (plane->vectors[i] > 0));
}

DT_INLINE dt_f32x4 square_root(dt_f32x4 x) {
#ifdef __wasm_simd128__
  return __builtin_wasm_sqrt_f32x4(x);
#else
  return (dt_f32x4){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
#endif
}

/* A polynomial in the fourth root follows the curve to a fiftieth of a level. */
void dt_encode_srgb(dt_floats *plane) {
  for (size_t i = 0; i < DT_RUN_VECTORS; i++) {
    dt_f32x4 light = dt_clamp(plane->vectors[i], 1), x = square_root(square_root(light));
    dt_f32x4 curve = -0.0652287F + x * (0.2005067F + x * (1.1120477F + x * (-0.3248279F + x * 0.0775022F)));
    plane->vectors[i] = dt_select(light > 0.0031308F, curve, light * 12.92F);
  }
}

void dt_fill(dt_floats *plane, float value) {
#pragma GCC unroll 4
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    plane->vectors[i] = dt_splat(value);
}

void dt_add_weighted(dt_floats *sum, const dt_floats *plane, float weight) {
  if (weight == 0)
    return;
#pragma GCC unroll 4
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    sum->vectors[i] += plane->vectors[i] * weight;
}

/* The nudge, a few times a float's error, makes exact halves round up. */
DT_INLINE dt_u32x4 round_to_byte(dt_f32x4 value) {
  return (dt_u32x4)(dt_clamp(value + 0x1p-14F, UINT8_MAX) + ROUNDER) & UINT8_MAX;
}

void dt_store_rgba(const dt_floats planes[4], size_t count, uint8_t *rgba) {
  dt_u32x4 pixels[DT_RUN_VECTORS];
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    pixels[i] = round_to_byte(planes[0].vectors[i]) | round_to_byte(planes[1].vectors[i]) << 8 |
                round_to_byte(planes[2].vectors[i]) << 16 | round_to_byte(planes[3].vectors[i]) << 24;
  memcpy(rgba, pixels, count * 4);
}

#define EXPANDED(i, samples) ((i) % 4 == 3 ? 16 : (i) / 4 * (samples) + (i) % 4 % (samples))

void dt_expand_bytes(const uint8_t *pixels, size_t samples, size_t count, uint8_t *rgba) {
  if (samples == 4) {
    memcpy(rgba, pixels, count * 4);
    return;
  }
  const dt_u8x16 opaque = ~(dt_u8x16){0};
  size_t done = 0;
  for (; done * samples + DT_VECTOR_BYTES <= count * samples; done += 4) {
    dt_u8x16 bytes = dt_load_vector(pixels + done * samples);
    dt_store_vector(rgba + done * 4, samples == 1 ? DT_SHUFFLE(bytes, opaque, EXPANDED, 1)
                                                  : DT_SHUFFLE(bytes, opaque, EXPANDED, 3));
  }
  for (size_t at = done * 4; at < count * 4; at++)
    rgba[at] = at % 4 == 3 ? UINT8_MAX : pixels[at / 4 * samples + at % 4 % samples];
}

void dt_store_sample(uint8_t *to, dt_dtype dtype, double value) {
  float narrow = (float)value;
  double rounded = floor(value + 0.5);
  if (dtype == DT_FLOAT32)
    memcpy(to, &narrow, sizeof narrow);
  else if (dtype == DT_FLOAT64)
    memcpy(to, &value, sizeof value);
  else if (rounded < 0)
    dt_store_element(to, dt_dtype_size(dtype), 0 - (uint64_t)-rounded);
  else /* the greatest integers of 64 bits have been rounded up out of their range */
    dt_store_element(to, dt_dtype_size(dtype), (uint64_t)(rounded * (1 - DBL_EPSILON / 2) + 0.5));
}
