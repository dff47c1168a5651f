/* The last step of OpenJPEG's tcd.c, four samples at a time: round if need be, add the level shift, clamp. */
#ifndef DT_WASM_LIBRARIES_OPENJPEG2_LEVEL_SHIFT_H
#define DT_WASM_LIBRARIES_OPENJPEG2_LEVEL_SHIFT_H

#include <stdbool.h>
#include <stdint.h>
#include <wasm_simd128.h>

/* Advances *samples, and gives how many it did. The library's own loop does the rest of the row. */
static inline uint32_t dt_shift_levels(int32_t **samples, uint32_t count, bool are_floats, int32_t shift,
                                       int32_t low, int32_t high) {
  const v128_t lows = wasm_i32x4_splat(low - shift), highs = wasm_i32x4_splat(high - shift);
  int32_t *row = *samples;
  uint32_t done = 0;
  for (; done + 4 <= count; done += 4) {
    v128_t values = wasm_v128_load(row + done);
    if (are_floats)
      values = wasm_i32x4_trunc_sat_f32x4(wasm_f32x4_nearest(values));
    values = wasm_i32x4_min(wasm_i32x4_max(values, lows), highs);
    wasm_v128_store(row + done, wasm_i32x4_add(values, wasm_i32x4_splat(shift)));
  }
  *samples += done;
  return done;
}

#endif
