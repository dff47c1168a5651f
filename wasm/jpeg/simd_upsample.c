/* libjpeg's "fancy" upsampling (jdsample.c): each output is 3/4 of the nearest sample and 1/4 of the next
 * nearest, in each direction that doubles. The vector loops read one sample past both ends of a row, inside
 * libjpeg's own pool; the two outputs that those reach are then computed again. */
#include "simd.h"

/* Four times the outputs left and right of eight samples. */
typedef struct doubled {
  v128_t left, right;
} doubled;

SIMD_INLINE v128_t triple(v128_t value) {
  return wasm_i16x8_add(wasm_i16x8_add(value, value), value);
}

SIMD_INLINE doubled double_width(const JSAMPLE *samples) {
  v128_t nearest = triple(wasm_u16x8_load8x8(samples));
  return (doubled){wasm_i16x8_add(nearest, wasm_u16x8_load8x8(samples - 1)),
                   wasm_i16x8_add(nearest, wasm_u16x8_load8x8(samples + 1))};
}

SIMD_INLINE void store_sum(JSAMPLE *output, doubled a, doubled b, int shift) {
  v128_t left = wasm_u16x8_shr(wasm_i16x8_add(a.left, b.left), shift);
  v128_t right = wasm_u16x8_shr(wasm_i16x8_add(a.right, b.right), shift);
  wasm_v128_store(output, left | wasm_i16x8_shl(right, 8));
}

void jsimd_h2v1_fancy_upsample(j_decompress_ptr cinfo, jpeg_component_info *compptr, JSAMPARRAY input_data,
                               JSAMPARRAY *output_data_ptr) {
  const doubled rounding = {wasm_i16x8_splat(1), wasm_i16x8_splat(2)};
  JDIMENSION width = compptr->downsampled_width;
  for (int y = 0; y < cinfo->max_v_samp_factor; y++) {
    const JSAMPLE *input = input_data[y];
    JSAMPLE *output = (*output_data_ptr)[y];
    for (JDIMENSION x = 0; x < width; x += 8)
      store_sum(output + 2 * x, double_width(input + x), rounding, 2);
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
  const doubled rounding = {wasm_i16x8_splat(8), wasm_i16x8_splat(7)};
  JDIMENSION width = compptr->downsampled_width;
  for (int y = 0; 2 * y < cinfo->max_v_samp_factor; y++) {
    const JSAMPLE *above = input_data[y - 1], *input = input_data[y], *below = input_data[y + 1];
    JSAMPLE *upper = (*output_data_ptr)[2 * y], *lower = (*output_data_ptr)[2 * y + 1];
    for (JDIMENSION x = 0; x < width; x += 8) {
      doubled nearest = double_width(input + x);
      nearest.left = wasm_i16x8_add(triple(nearest.left), rounding.left);
      nearest.right = wasm_i16x8_add(triple(nearest.right), rounding.right);
      store_sum(upper + 2 * x, nearest, double_width(above + x), 4);
      store_sum(lower + 2 * x, nearest, double_width(below + x), 4);
    }
    mend_ends(input, above, width, upper);
    mend_ends(input, below, width, lower);
  }
}
