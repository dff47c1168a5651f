/* libjpeg's accurate inverse DCT (jidctint.c) on four columns at a time, then row by row.
 *
 * Its rotations are multiplied out, so that each output is a sum of 16-bit products; integer arithmetic makes
 * that exact. Like libjpeg-turbo's own SIMD, it differs from the scalar code only for coefficients that no
 * picture has, where 16 bits overflow. */
#include "simd.h"

#include <stdbool.h>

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

/* Four pairs of 16-bit values. Loading one pair into every lane takes no shuffle. */
typedef union pairs {
  v128_t all;
  int32_t each[4];
} pairs;

/* What inputs 0 and 4, 2 and 6, 1 and 5, 3 and 7 each add to outputs 0 to 3. Outputs 7 to 4 are the same with
 * the odd inputs negated. */
enum { IN04, IN26, IN15, IN37, PAIR_COUNT };
static const volatile pairs WEIGHTS[PAIR_COUNT] = {
    [IN04] = {LANES_16(C1_000, C1_000, C1_000, -C1_000, C1_000, -C1_000, C1_000, C1_000)},
    [IN26] = {LANES_16(C0_541 + C0_765, C0_541, C0_541, C0_541 - C1_847, -C0_541, C1_847 - C0_541,
                       -C0_541 - C0_765, -C0_541)},
    [IN15] = {LANES_16(C1_501 - C0_899 - C0_390 + C1_175, C1_175 - C0_390, C1_175, C1_175 - C2_562,
                       C1_175 - C0_390, C2_053 - C2_562 - C0_390 + C1_175, C1_175 - C0_899, C1_175)},
    [IN37] = {LANES_16(C1_175, C1_175 - C0_899, C3_072 - C2_562 - C1_961 + C1_175, C1_175 - C1_961,
                       C1_175 - C2_562, C1_175, C1_175 - C1_961, C0_298 - C0_899 - C1_961 + C1_175)},
};

enum { COLUMN_SHIFT = CONST_BITS - PASS1_BITS, ROW_SHIFT = CONST_BITS + PASS1_BITS + 3 };
static const volatile int32_t COLUMN_ROUNDING = 1 << (COLUMN_SHIFT - 1);
static const volatile int32_t ROW_ROUNDING = (2 * CENTERJSAMPLE + 1) << (ROW_SHIFT - 1);

/* Eight 32-bit values, for columns 0 to 3 and 4 to 7; or two 16-bit values for each. */
typedef struct wide_row {
  v128_t left, right;
} wide_row;

SIMD_INLINE wide_row add(wide_row a, wide_row b) {
  return (wide_row){wasm_i32x4_add(a.left, b.left), wasm_i32x4_add(a.right, b.right)};
}

SIMD_INLINE wide_row subtract(wide_row a, wide_row b) {
  return (wide_row){wasm_i32x4_sub(a.left, b.left), wasm_i32x4_sub(a.right, b.right)};
}

SIMD_INLINE wide_row zip_rows(v128_t a, v128_t b) {
  return (wide_row){zip_low_16(a, b), zip_high_16(a, b)};
}

SIMD_INLINE wide_row weigh(wide_row inputs, int pair, int output) {
  v128_t weights = wasm_i32x4_splat(WEIGHTS[pair].each[output]);
  return (wide_row){wasm_i32x4_dot_i16x8(inputs.left, weights), wasm_i32x4_dot_i16x8(inputs.right, weights)};
}

/* Descales to 16 bits, and pairs the columns as WEIGHTS does. A narrow block has zeros in columns 4 to 7,
 * which halves the work: it pairs only 0 with 2 and 1 with 3. */
SIMD_INLINE v128_t pair_columns(wide_row row, bool narrow) {
  v128_t left = wasm_i32x4_shr(row.left, COLUMN_SHIFT);
  if (narrow)
    return wasm_i16x8_shuffle(wasm_i16x8_narrow_i32x4(left, left), left, 0, 2, 1, 3, 4, 5, 6, 7);
  return wasm_i16x8_shuffle(left, wasm_i32x4_shl(row.right, 16 - COLUMN_SHIFT), 0, 9, 2, 11, 4, 13, 6, 15);
}

SIMD_INLINE void transform_columns(const v128_t in[DCTSIZE], volatile pairs out[DCTSIZE], bool narrow) {
  const v128_t rounding = wasm_i32x4_splat(COLUMN_ROUNDING);
  wide_row in04 = zip_rows(in[0], in[4]), in26 = zip_rows(in[2], in[6]);
  wide_row in15 = zip_rows(in[1], in[5]), in37 = zip_rows(in[3], in[7]);
#pragma unroll
  for (int i = 0; i < 2; i++) {
    wide_row base = add(weigh(in04, IN04, i), (wide_row){rounding, rounding}), turn = weigh(in26, IN26, i);
#pragma unroll
    for (int mirrored = 0; mirrored < 2; mirrored++) {
      int y = mirrored ? 3 - i : i;
      wide_row even = mirrored ? subtract(base, turn) : add(base, turn);
      wide_row odd = add(weigh(in15, IN15, y), weigh(in37, IN37, y));
      out[y].all = pair_columns(add(even, odd), narrow);
      out[7 - y].all = pair_columns(subtract(even, odd), narrow);
    }
  }
}

SIMD_INLINE v128_t weigh_lane(const volatile pairs *row, int lane, v128_t weights) {
  return wasm_i32x4_dot_i16x8(wasm_i32x4_splat(row->each[lane]), weights);
}

/* Gives samples 0 to 3, then 7 to 4. With a weight in each lane, the block need not be transposed. */
SIMD_INLINE v128_t transform_row(const volatile pairs *row, const v128_t weights[PAIR_COUNT], v128_t rounding,
                                 bool narrow) {
  v128_t even = weigh_lane(row, 0, weights[IN04]), odd = weigh_lane(row, 1, weights[IN15]);
  if (!narrow) {
    even = wasm_i32x4_add(even, weigh_lane(row, 2, weights[IN26]));
    odd = wasm_i32x4_add(odd, weigh_lane(row, 3, weights[IN37]));
  }
  even = wasm_i32x4_add(even, rounding);
  return wasm_i16x8_narrow_i32x4(wasm_i32x4_shr(wasm_i32x4_add(even, odd), ROW_SHIFT),
                                 wasm_i32x4_shr(wasm_i32x4_sub(even, odd), ROW_SHIFT));
}

SIMD_INLINE v128_t first_of_each(v128_t a, v128_t b) {
  return wasm_i16x8_shuffle(a, wasm_i32x4_shl(b, 16), 0, 9, 2, 11, 4, 13, 6, 15);
}

SIMD_INLINE void transform_rows(const volatile pairs in[DCTSIZE], JSAMPARRAY rows, JDIMENSION x,
                                bool narrow) {
  v128_t weights[PAIR_COUNT] = {WEIGHTS[0].all, WEIGHTS[1].all, WEIGHTS[2].all, WEIGHTS[3].all};
  if (narrow) {
    weights[IN04] = first_of_each(weights[IN04], weights[IN26]);
    weights[IN15] = first_of_each(weights[IN15], weights[IN37]);
  }
  const v128_t rounding = wasm_i32x4_splat(ROW_ROUNDING);
#pragma unroll
  for (int y = 0; y < DCTSIZE; y += 2) {
    v128_t two = wasm_u8x16_narrow_i16x8(transform_row(&in[y], weights, rounding, narrow),
                                         transform_row(&in[y + 1], weights, rounding, narrow));
    two = wasm_i8x16_swizzle(two, wasm_i8x16_const(0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11, 15, 14, 13, 12));
    wasm_v128_store64_lane(rows[y] + x, two, 0);
    wasm_v128_store64_lane(rows[y + 1] + x, two, 1);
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
  volatile pairs halfway[DCTSIZE]; /* in memory, or the passes mingle and run out of registers */
  if (wasm_i64x2_extract_lane(detail, 1)) {
    transform_columns(v, halfway, false);
    transform_rows(halfway, output_buf, output_col, false);
  } else if (wasm_i64x2_extract_lane(detail, 0)) {
    transform_columns(v, halfway, true);
    transform_rows(halfway, output_buf, output_col, true);
  } else {
    store_flat(wasm_i16x8_extract_lane(v[0], 0), output_buf, output_col);
  }
}
