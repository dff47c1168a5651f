/* Writes a row of macroblocks as grey or 8-bit RGB pixels, in wasm SIMD; included into jxrlib's strdec.c. */
#ifndef DT_WASM_LIBRARIES_JXRLIB_ROWS_H
#define DT_WASM_LIBRARIES_JXRLIB_ROWS_H

#include <stdbool.h>
#include <wasm_simd128.h>

#include "base/simd.h"

typedef enum dt_pixel_kind { DT_GREY_8 = 1, DT_GREY_16, DT_RGB_8 } dt_pixel_kind; /* by its bytes */

/* How values become samples. */
typedef struct dt_scaling {
  v128_t bias, largest;
  int down_bits, up_bits;
} dt_scaling;

DT_INLINE v128_t dt_clamp(v128_t value, const dt_scaling *by) {
  return wasm_i32x4_min(wasm_i32x4_max(value, wasm_i32x4_splat(0)), by->largest);
}

/* Four pixels, each in the low bytes of a lane. */
DT_INLINE v128_t dt_pixels_at(const PixelI *const planes[3], ptrdiff_t at, dt_pixel_kind kind,
                              const dt_scaling *by) {
  v128_t luma = wasm_v128_load(planes[0] + at) + by->bias;
  if (kind != DT_RGB_8)
    return dt_clamp(luma >> by->down_bits << by->up_bits, by);
  v128_t u = -wasm_v128_load(planes[1] + at), v = wasm_v128_load(planes[2] + at);
  v128_t green = luma - (u >> 1), red = u + green - ((v + 1) >> 1), blue = v + red;
  return dt_clamp(red >> by->down_bits, by) | dt_clamp(green >> by->down_bits, by) << 8 |
         dt_clamp(blue >> by->down_bits, by) << 16;
}

/* The lanes hold pixels 0, 1, 3 and 2. */
DT_INLINE void dt_store_pixels(U8 *to, v128_t pixels, dt_pixel_kind kind) {
  if (kind == DT_GREY_8) {
    wasm_v128_store32_lane(to, wasm_i8x16_swizzle(pixels, wasm_i64x2_const(0x080c0400, 0)), 0);
  } else if (kind == DT_GREY_16) {
    wasm_v128_store64_lane(to, wasm_i8x16_swizzle(pixels, wasm_i64x2_const(0x09080d0c05040100, 0)), 0);
  } else {
    v128_t bytes =
        wasm_i8x16_swizzle(pixels, wasm_i8x16_const(0, 1, 2, 4, 5, 6, 12, 13, 14, 8, 9, 10, 0, 0, 0, 0));
    wasm_v128_store64_lane(to, bytes, 0);
    wasm_v128_store32_lane(to + 8, bytes, 2);
  }
}

/* A block's values are four squares of 2 x 2 pixels: left then right for its top half, then for its bottom
 * half, each mirrored about the block's middle. */
DT_INLINE void dt_write_blocks(const PixelI *const planes[3], dt_pixel_kind kind, const dt_scaling *by,
                               U8 *to, size_t row_bytes, size_t width, size_t height) {
  for (size_t y = 0; y < height; y += 2) {
    bool mirrored = y % 4;
    U8 *outer = to + (y + mirrored) * row_bytes, *inner = to + (y + !mirrored) * row_bytes;
    for (size_t x = 0; x < width; x += 4) {
      v128_t left = dt_pixels_at(planes, 16 * x + 4 * y, kind, by),
             right = dt_pixels_at(planes, 16 * x + 4 * y + 4, kind, by);
      dt_store_pixels(outer + x * kind, wasm_i64x2_shuffle(left, right, 0, 2), kind);
      dt_store_pixels(inner + x * kind, wasm_i64x2_shuffle(left, right, 1, 3), kind);
    }
  }
}

/* Returns the column from which the library has to go on: `first_column` if the layout is not a plain one. */
static size_t dt_write_columns(const CWMImageStrCodec *codec, const PixelI *const planes[3],
                               dt_pixel_kind kind, size_t first_row, size_t first_column, size_t width,
                               size_t height, int shift, PixelI bias) {
  const CWMImageInfo *info = &codec->WMII;
  if (first_row || first_column || height % 2 || info->cBitsPerUnit != 8 * kind || info->cLeadingPadding ||
      info->oOrientation != O_NONE || !info->bRGB)
    return first_column;
  bool wide = kind == DT_GREY_16;
  const dt_scaling by = {wasm_i32x4_splat(bias), wasm_i32x4_splat(wide ? 0xffff : 0xff), shift,
                         wide ? codec->WMISCP.nLenMantissaOrShift % 32 : 0};
  U8 *to = (U8 *)codec->WMIBI.pv + (codec->m_Dparam->pOffsetY[(codec->cRow - 1) * 16] << wide);
  width -= width % 4;
  if (kind == DT_RGB_8)
    dt_write_blocks(planes, DT_RGB_8, &by, to, codec->WMIBI.cbStride, width, height);
  else if (wide)
    dt_write_blocks(planes, DT_GREY_16, &by, to, codec->WMIBI.cbStride, width, height);
  else
    dt_write_blocks(planes, DT_GREY_8, &by, to, codec->WMIBI.cbStride, width, height);
  return width;
}

#endif
