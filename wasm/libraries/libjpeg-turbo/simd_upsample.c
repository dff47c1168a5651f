/* libjpeg's "fancy" upsampling (jdsample.c): each output is 3/4 of the nearest sample and 1/4 of the next
 * nearest, in each direction that doubles. The vector loops read one sample past both ends of a row, inside
 * libjpeg's own pool; the two outputs that those reach are then computed again. */
#include "simd.h"

/* Multiples of the outputs left and right of eight samples. */
typedef struct doubled {
  v128_t left, right;
} doubled;

static const volatile v128_t THREE = PAIRS_16(3, 3), HIGH_BYTES = PAIRS_16(-256, -256);
static const volatile doubled H2V1_ROUNDING = {PAIRS_16(1, 1), PAIRS_16(2, 2)};
static const volatile doubled H2V2_ROUNDING = {PAIRS_16(8, 8), PAIRS_16(7, 7)};

/* `samples` starts one before the eight. */
SIMD_INLINE doubled double_width(const JSAMPLE *samples, v128_t three) {
  v128_t nearest = wasm_i16x8_mul(wasm_u16x8_load8x8(samples + 1), three);
  return (doubled){wasm_i16x8_add(nearest, wasm_u16x8_load8x8(samples)),
                   wasm_i16x8_add(nearest, wasm_u16x8_load8x8(samples + 2))};
}

SIMD_INLINE void store_sum(JSAMPLE *output, doubled a, doubled b, int shift, v128_t high_bytes) {
  v128_t left = wasm_u16x8_shr(wasm_i16x8_add(a.left, b.left), shift);
  v128_t right = wasm_i16x8_shl(wasm_i16x8_add(a.right, b.right), 8 - shift);
  wasm_v128_store(output, left | (right & high_bytes));
}

void jsimd_h2v1_fancy_upsample(j_decompress_ptr cinfo, jpeg_component_info *compptr, JSAMPARRAY input_data,
                               JSAMPARRAY *output_data_ptr) {
  const v128_t three = THREE, high_bytes = HIGH_BYTES;
  const doubled rounding = {H2V1_ROUNDING.left, H2V1_ROUNDING.right};
  JDIMENSION width = compptr->downsampled_width;
  for (int y = 0; y < cinfo->max_v_samp_factor; y++) {
    const JSAMPLE *input = input_data[y];
    JSAMPLE *output = (*output_data_ptr)[y];
    for (JDIMENSION x = 0; x < width; x += 8)
      store_sum(output + 2 * x, double_width(input - 1 + x, three), rounding, 2, high_bytes);
    output[0] = input[0];
    output[2 * width - 1] = input[width - 1];
  }
}

static void mend_ends(const JSAMPLE *nearest, const JSAMPLE *other, JDIMENSION width, JSAMPLE *output) {
  output[0] = (JSAMPLE)(((3 * nearest[0] + other[0]) * 4 + 8) >> 4);
  output[2 * width - 1] = (JSAMPLE)(((3 * nearest[width - 1] + other[width - 1]) * 4 + 7) >> 4);
}

void jsimd_h2v2_fancy_upsample(j_decompress_ptr cinfo, jpeg_component_info *compptr, JSAMPARRAY input_data,
                               JSAMPARRAY *output_data_ptr) {
  const v128_t three = THREE, high_bytes = HIGH_BYTES;
  const doubled rounding = {H2V2_ROUNDING.left, H2V2_ROUNDING.right};
  JDIMENSION width = compptr->downsampled_width;
  for (int y = 0; 2 * y < cinfo->max_v_samp_factor; y++) {
    const JSAMPLE *above = input_data[y - 1], *input = input_data[y], *below = input_data[y + 1];
    JSAMPLE *upper = (*output_data_ptr)[2 * y], *lower = (*output_data_ptr)[2 * y + 1];
    for (JDIMENSION x = 0; x < width; x += 8) {
      doubled nearest = double_width(input - 1 + x, three);
      nearest.left = wasm_i16x8_add(wasm_i16x8_mul(nearest.left, three), rounding.left);
      nearest.right = wasm_i16x8_add(wasm_i16x8_mul(nearest.right, three), rounding.right);
      store_sum(upper + 2 * x, nearest, double_width(above - 1 + x, three), 4, high_bytes);
      store_sum(lower + 2 * x, nearest, double_width(below - 1 + x, three), 4, high_bytes);
    }
    mend_ends(input, above, width, upper);
    mend_ends(input, below, width, lower);
  }
}
