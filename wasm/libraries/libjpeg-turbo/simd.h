/* wasm SIMD behind libjpeg-turbo's jsimd hooks. Every routine gives the same bytes as the scalar code.
 *
 * libjpeg-turbo pads its own rows to a multiple of 64 samples, so whole vectors may be read and written
 * there, but not in the caller's rows. */
#ifndef DT_WASM_LIBRARIES_LIBJPEG_TURBO_SIMD_H
#define DT_WASM_LIBRARIES_LIBJPEG_TURBO_SIMD_H

#include <wasm_simd128.h>

#define JPEG_INTERNALS
#include <jinclude.h>
#include <jpeglib.h>

#include <jdct.h>
#include <jsimd.h>
#include <jsimddct.h>

/* Interleaves planes that are RGB already. libjpeg-turbo has no hook for this: the build adds one. */
void jsimd_rgb_rgb_convert(j_decompress_ptr cinfo, JSAMPIMAGE input_buf, JDIMENSION input_row,
                           JSAMPARRAY output_buf, int num_rows);

#define SIMD_INLINE static inline __attribute__((always_inline))

/* For a constant that is declared volatile. V8 builds a literal vector anew wherever it is used, in three or
 * four instructions, even in a loop; one that it has to load stays in a register. */
#define LANES_16(...) ((v128_t)(__i16x8){__VA_ARGS__})
#define PAIRS_16(a, b) LANES_16(a, b, a, b, a, b, a, b)

SIMD_INLINE v128_t zip_low_8(v128_t a, v128_t b) {
  return wasm_i8x16_shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

SIMD_INLINE v128_t zip_high_8(v128_t a, v128_t b) {
  return wasm_i8x16_shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

SIMD_INLINE v128_t zip_low_16(v128_t a, v128_t b) {
  return wasm_i16x8_shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

SIMD_INLINE v128_t zip_high_16(v128_t a, v128_t b) {
  return wasm_i16x8_shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

#endif
