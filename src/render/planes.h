/* Rendering works on a run of pixels at a time, as one plane of floats for each component. A run is small
 * enough for all of its planes to stay in the fastest cache. */
#ifndef DT_RENDER_PLANES_H
#define DT_RENDER_PLANES_H

#include "base/simd.h"
#include "render/appearance.h"

enum { DT_RUN_PIXELS = 256, DT_RUN_VECTORS = DT_RUN_PIXELS / 4 };

/* Every function works on all the values, even where the run has fewer pixels. */
typedef union dt_floats {
  dt_f32x4 vectors[DT_RUN_VECTORS];
  float values[DT_RUN_PIXELS];
} dt_floats;

/* `count` samples, of which each lies `stride` samples after the one before. */
typedef struct dt_run {
  const uint8_t *samples;
  dt_dtype dtype;
  size_t stride, count;
} dt_run;

DT_INLINE dt_f32x4 dt_splat(float value) {
  return (dt_f32x4){value, value, value, value};
}

DT_INLINE dt_f32x4 dt_select(dt_i32x4 mask, dt_f32x4 if_set, dt_f32x4 if_clear) {
  return (dt_f32x4)((mask & (dt_i32x4)if_set) | (~mask & (dt_i32x4)if_clear));
}

/* To between 0 and `high`. NaN gives 0. */
DT_INLINE dt_f32x4 dt_clamp(dt_f32x4 value, float high) {
#ifdef __wasm_simd128__ /* the compiler would choose a minimum that takes eight instructions */
  return __builtin_wasm_pmin_f32x4(__builtin_wasm_pmax_f32x4(dt_splat(0), value), dt_splat(high));
#else
  dt_f32x4 positive = (dt_f32x4)((dt_i32x4)value & (value > 0));
  return dt_select(high < positive, dt_splat(high), positive);
#endif
}

/* Any sample as a double. */
void dt_load_doubles(dt_run run, double *values);

/* Rounds to the nearest value of the dtype, whose range it must be in. */
void dt_store_sample(uint8_t *to, dt_dtype dtype, double value);

/* clamp((sample - low) / (high - low)), with 0 for NaN. */
void dt_load_windowed(dt_run run, dt_window window, dt_floats *plane);

/* For values from 0 to 1 and a positive exponent. The error is below 1e-6. */
void dt_raise(dt_floats *plane, float exponent);

/* Linear light, which is clamped first, to sRGB. */
void dt_encode_srgb(dt_floats *plane);

void dt_fill(dt_floats *plane, float value);

/* sum += plane * weight */
void dt_add_weighted(dt_floats *sum, const dt_floats *plane, float weight);

/* Rounds and interleaves planes of red, green, blue and alpha that run from 0 to 255. */
void dt_store_rgba(const dt_floats planes[4], size_t count, uint8_t *rgba);

/* Makes RGBA of 8-bit grey (1 sample), RGB (3) or RGBA (4). */
void dt_expand_bytes(const uint8_t *pixels, size_t samples, size_t count, uint8_t *rgba);

#endif
