/* libjpeg's YCbCr to RGB (jdcolor.c), and the interleaving of planes, sixteen pixels at a time. */
#include "simd.h"

enum { GROUP_PIXELS = 16, GROUP_BYTES = 3 * GROUP_PIXELS, OVERRUN_BYTES = 4 };

typedef struct colors {
  v128_t red, green, blue;
} colors;

/* Red is 1.402 = 1 + 13175 / 2^15 and blue 1.772 = 2 - 7471 / 2^15, which round as the scalar tables do for
 * all 256 inputs. Green has the scalar code's own 16-bit fractions. */
typedef struct factors {
  v128_t center, red, green, green_rounding, blue;
} factors;

static const volatile factors FACTORS = {
    .center = PAIRS_16(CENTERJSAMPLE, CENTERJSAMPLE),
    .red = PAIRS_16(13175, 13175),
    .green = PAIRS_16(-22554, 18734),
    .green_rounding = PAIRS_16(INT16_MIN, 0),
    .blue = PAIRS_16(-7471, -7471),
};

/* Eight pixels in 16-bit lanes. */
SIMD_INLINE colors convert_half(const JSAMPLE *luma, const JSAMPLE *blueness, const JSAMPLE *redness,
                                const factors *by) {
  v128_t y = wasm_u16x8_load8x8(luma);
  v128_t cb = wasm_i16x8_sub(wasm_u16x8_load8x8(blueness), by->center);
  v128_t cr = wasm_i16x8_sub(wasm_u16x8_load8x8(redness), by->center);
  v128_t low = wasm_i32x4_add(wasm_i32x4_dot_i16x8(zip_low_16(cb, cr), by->green), by->green_rounding);
  v128_t high = wasm_i32x4_add(wasm_i32x4_dot_i16x8(zip_high_16(cb, cr), by->green), by->green_rounding);
  v128_t green = wasm_i16x8_narrow_i32x4(wasm_i32x4_shr(low, 16), wasm_i32x4_shr(high, 16));
  return (colors){
      wasm_i16x8_add(wasm_i16x8_add(y, cr), wasm_i16x8_q15mulr_sat(cr, by->red)),
      wasm_i16x8_add(wasm_i16x8_sub(y, cr), green),
      wasm_i16x8_add(wasm_i16x8_add(y, wasm_i16x8_add(cb, cb)), wasm_i16x8_q15mulr_sat(cb, by->blue)),
  };
}

SIMD_INLINE colors load_group(const JSAMPLE *const planes[3], JDIMENSION x, boolean is_ycbcr,
                              const factors *by) {
  if (!is_ycbcr)
    return (colors){wasm_v128_load(planes[0] + x), wasm_v128_load(planes[1] + x),
                    wasm_v128_load(planes[2] + x)};
  colors low = convert_half(planes[0] + x, planes[1] + x, planes[2] + x, by);
  colors high = convert_half(planes[0] + x + 8, planes[1] + x + 8, planes[2] + x + 8, by);
  return (colors){wasm_u8x16_narrow_i16x8(low.red, high.red), wasm_u8x16_narrow_i16x8(low.green, high.green),
                  wasm_u8x16_narrow_i16x8(low.blue, high.blue)};
}

/* Writes OVERRUN_BYTES more than the group. Zips and one swizzle are single instructions; an arbitrary
 * shuffle of two vectors is many. */
SIMD_INLINE void store_group(JSAMPLE *output, colors group) {
  const v128_t drop_fourth = wasm_i8x16_const(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
  const v128_t red_green[2] = {zip_low_8(group.red, group.green), zip_high_8(group.red, group.green)};
  const v128_t blue_spare[2] = {zip_low_8(group.blue, group.red), zip_high_8(group.blue, group.red)};
#pragma unroll
  for (int i = 0; i < 2; i++, output += 24) {
    wasm_v128_store(output, wasm_i8x16_swizzle(zip_low_16(red_green[i], blue_spare[i]), drop_fourth));
    wasm_v128_store(output + 12, wasm_i8x16_swizzle(zip_high_16(red_green[i], blue_spare[i]), drop_fourth));
  }
}

SIMD_INLINE void convert_rows(j_decompress_ptr cinfo, JSAMPIMAGE input, JDIMENSION first_row,
                              JSAMPARRAY output, int row_count, boolean is_ycbcr) {
  const factors by = {FACTORS.center, FACTORS.red, FACTORS.green, FACTORS.green_rounding, FACTORS.blue};
  JDIMENSION width = cinfo->output_width;
  for (int y = 0; y < row_count; y++) {
    const JSAMPLE *const planes[3] = {input[0][first_row + y], input[1][first_row + y],
                                      input[2][first_row + y]};
    JSAMPLE *row = output[y];
    JDIMENSION x = 0;
    for (; 3 * x + GROUP_BYTES + OVERRUN_BYTES <= 3 * width; x += GROUP_PIXELS)
      store_group(row + 3 * x, load_group(planes, x, is_ycbcr, &by));
    for (; x < width; x += GROUP_PIXELS) {
      JSAMPLE last[GROUP_BYTES + OVERRUN_BYTES];
      store_group(last, load_group(planes, x, is_ycbcr, &by));
      if (width - x >= GROUP_PIXELS)
        memcpy(row + 3 * x, last, GROUP_BYTES);
      else
        memcpy(row + 3 * x, last, 3 * (width - x));
    }
  }
}

void jsimd_ycc_rgb_convert(j_decompress_ptr cinfo, JSAMPIMAGE input_buf, JDIMENSION input_row,
                           JSAMPARRAY output_buf, int num_rows) {
  convert_rows(cinfo, input_buf, input_row, output_buf, num_rows, TRUE);
}

void jsimd_rgb_rgb_convert(j_decompress_ptr cinfo, JSAMPIMAGE input_buf, JDIMENSION input_row,
                           JSAMPARRAY output_buf, int num_rows) {
  convert_rows(cinfo, input_buf, input_row, output_buf, num_rows, FALSE);
}
