/* libjpeg's accurate inverse DCT (jidctint.c) on eight columns, then eight rows, at a time.
 *
 * Its rotations are multiplied out, so that each output is a sum of 16-bit products; integer arithmetic makes
 * that exact. Like libjpeg-turbo's own SIMD, it differs from the scalar code only for coefficients that no
 * picture has, where 16 bits overflow. */
#include "simd.h"

enum { CONST_BITS = 13, PASS1_BITS = 2 };

/* The scalar code's constants, named after their values, with CONST_BITS fractional bits. */
enum {
  C1_000 = 1 << CONST_BITS,
  C0_298 = 2446,
  C0_390 = 3196,
  C0_541 = 4433,
  C0_765 = 6270,
  C0_899 = 7373,
  C1_175 = 9633,
  C1_501 = 12299,
  C1_847 = 15137,
  C1_961 = 16069,
  C2_053 = 16819,
  C2_562 = 20995,
  C3_072 = 25172,
};

/* Four pairs of 16-bit inputs, each reduced to first * a + second * b. */
#define WEIGH(pairs, a, b) wasm_i32x4_dot_i16x8(pairs, wasm_i16x8_const(a, b, a, b, a, b, a, b))

/* Four one-dimensional transforms, from the interleaved inputs 0 and 4, 2 and 6, 1 and 3, 5 and 7. */
SIMD_INLINE void transform_half(v128_t in04, v128_t in26, v128_t in13, v128_t in57, v128_t rounding,
                                int shift, v128_t out[8]) {
  v128_t sum = wasm_i32x4_add(WEIGH(in04, C1_000, C1_000), rounding);
  v128_t difference = wasm_i32x4_add(WEIGH(in04, C1_000, -C1_000), rounding);
  v128_t outer = WEIGH(in26, C0_541 + C0_765, C0_541);
  v128_t inner = WEIGH(in26, C0_541, C0_541 - C1_847);
  const v128_t even[4] = {wasm_i32x4_add(sum, outer), wasm_i32x4_add(difference, inner),
                          wasm_i32x4_sub(difference, inner), wasm_i32x4_sub(sum, outer)};
  const v128_t odd[4] = {
      wasm_i32x4_add(WEIGH(in13, C1_501 - C0_899 - C0_390 + C1_175, C1_175),
                     WEIGH(in57, C1_175 - C0_390, C1_175 - C0_899)),
      wasm_i32x4_add(WEIGH(in13, C1_175, C3_072 - C2_562 - C1_961 + C1_175),
                     WEIGH(in57, C1_175 - C2_562, C1_175 - C1_961)),
      wasm_i32x4_add(WEIGH(in13, C1_175 - C0_390, C1_175 - C2_562),
                     WEIGH(in57, C2_053 - C2_562 - C0_390 + C1_175, C1_175)),
      wasm_i32x4_add(WEIGH(in13, C1_175 - C0_899, C1_175 - C1_961),
                     WEIGH(in57, C1_175, C0_298 - C0_899 - C1_961 + C1_175)),
  };
#pragma unroll
  for (int i = 0; i < 4; i++) {
    out[i] = wasm_i32x4_shr(wasm_i32x4_add(even[i], odd[i]), shift);
    out[7 - i] = wasm_i32x4_shr(wasm_i32x4_sub(even[i], odd[i]), shift);
  }
}

/* Transforms each lane across the eight vectors, in place. `offset` is added to the results. */
SIMD_INLINE void transform(v128_t v[8], int shift, int offset) {
  v128_t rounding = wasm_i32x4_splat((2 * offset + 1) << (shift - 1)), low[8], high[8];
  transform_half(zip_low_16(v[0], v[4]), zip_low_16(v[2], v[6]), zip_low_16(v[1], v[3]),
                 zip_low_16(v[5], v[7]), rounding, shift, low);
  transform_half(zip_high_16(v[0], v[4]), zip_high_16(v[2], v[6]), zip_high_16(v[1], v[3]),
                 zip_high_16(v[5], v[7]), rounding, shift, high);
#pragma unroll
  for (int i = 0; i < 8; i++)
    v[i] = wasm_i16x8_narrow_i32x4(low[i], high[i]);
}

/* Three perfect shuffles transpose 8 x 8 values. */
SIMD_INLINE void transpose(v128_t v[8]) {
#pragma unroll
  for (int round = 0; round < 3; round++) {
    const v128_t in[8] = {v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]};
#pragma unroll
    for (int i = 0; i < 4; i++) {
      v[2 * i] = zip_low_16(in[i], in[i + 4]);
      v[2 * i + 1] = zip_high_16(in[i], in[i + 4]);
    }
  }
}

/* Clamps eight columns to bytes, and stores them as rows. */
SIMD_INLINE void store_columns(const v128_t columns[8], JSAMPARRAY rows, JDIMENSION x) {
  v128_t v[4];
#pragma unroll
  for (int i = 0; i < 4; i++)
    v[i] = wasm_u8x16_narrow_i16x8(columns[2 * i], columns[2 * i + 1]);
#pragma unroll
  for (int round = 0; round < 3; round++) {
    const v128_t in[4] = {v[0], v[1], v[2], v[3]};
#pragma unroll
    for (int i = 0; i < 2; i++) {
      v[2 * i] = zip_low_8(in[i], in[i + 2]);
      v[2 * i + 1] = zip_high_8(in[i], in[i + 2]);
    }
  }
#pragma unroll
  for (int i = 0; i < 4; i++) {
    wasm_v128_store64_lane(rows[2 * i] + x, v[i], 0);
    wasm_v128_store64_lane(rows[2 * i + 1] + x, v[i], 1);
  }
}

/* A slide is mostly blank glass. */
static void store_flat(int dc, JSAMPARRAY rows, JDIMENSION x) {
  v128_t level = wasm_i16x8_splat((int16_t)(((dc + 4) >> 3) + CENTERJSAMPLE));
  v128_t bytes = wasm_u8x16_narrow_i16x8(level, level);
#pragma unroll
  for (int i = 0; i < DCTSIZE; i++)
    wasm_v128_store64_lane(rows[i] + x, bytes, 0);
}

void jsimd_idct_islow(j_decompress_ptr cinfo, jpeg_component_info *compptr, JCOEFPTR coef_block,
                      JSAMPARRAY output_buf, JDIMENSION output_col) {
  (void)cinfo;
  const ISLOW_MULT_TYPE *steps = compptr->dct_table;
  _Static_assert(sizeof *steps == 2, "libjpeg-turbo must be built WITH_SIMD");
  v128_t v[8];
#pragma unroll
  for (int i = 0; i < 8; i++)
    v[i] = wasm_i16x8_mul(wasm_v128_load(coef_block + i * DCTSIZE), wasm_v128_load(steps + i * DCTSIZE));
  v128_t detail = wasm_i16x8_replace_lane(v[0], 0, 0) | v[1] | v[2] | v[3] | v[4] | v[5] | v[6] | v[7];
  if (!wasm_v128_any_true(detail)) {
    store_flat(wasm_i16x8_extract_lane(v[0], 0), output_buf, output_col);
    return;
  }
  transform(v, CONST_BITS - PASS1_BITS, 0);
  transpose(v);
  transform(v, CONST_BITS + PASS1_BITS + 3, CENTERJSAMPLE);
  store_columns(v, output_buf, output_col);
}
