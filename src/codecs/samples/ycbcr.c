#include "codecs/samples/ycbcr.h"

#include <math.h>

#include "base/simd.h"

enum { FRACTION_BITS = 16, HALF = 1 << (FRACTION_BITS - 1) };

dt_status dt_check_ycbcr(const dt_chunk *chunk) {
  if (chunk->samples < 3 || chunk->kind != DT_UNSIGNED || (chunk->bits != 8 && chunk->bits != 16))
    return dt_fail(DT_UNSUPPORTED, "YCbCr is supported only as three unsigned samples of 8 or 16 bits");
  bool valid = chunk->ycbcr.luma[1] != 0;
  for (size_t i = 0; i < 6; i++)
    valid = valid && isfinite(chunk->ycbcr.reference[i]) && isfinite(chunk->ycbcr.luma[i / 2]) &&
            chunk->ycbcr.subsampling[i / 3] >= 1 && chunk->ycbcr.subsampling[i / 3] <= 4;
  return valid ? DT_OK : dt_fail(DT_CORRUPT, "the YCbCr coefficients, range or subsampling are impossible");
}

/* NaN gives `low`. */
static float clamp(float value, float low, float high) {
  return value > low ? DT_MIN(value, high) : low;
}

static int32_t weight(float value) {
  return (int32_t)((double)(clamp(value, 0, 2) * (1 << FRACTION_BITS)) + 0.5);
}

/* Places a code between its reference black and white. Chroma is signed, and has half the range. */
static int32_t level_of(const dt_chunk *chunk, size_t sample, uint32_t code) {
  float codes = (float)(1 << chunk->bits), zero = sample ? codes / 2 : 0;
  float black = chunk->ycbcr.reference[2 * sample] - zero,
        white = chunk->ycbcr.reference[2 * sample + 1] - zero;
  float level =
      ((float)code - zero - truncf(black)) * (codes - zero - 1) / (white != black ? white - black : 1);
  return (int32_t)clamp(level, -16 * codes, 16 * codes);
}

void dt_prepare_ycbcr(const dt_chunk *chunk, dt_ycbcr *ycbcr) {
  const float *luma = chunk->ycbcr.luma;
  float red_span = 2 - 2 * luma[0], blue_span = 2 - 2 * luma[2];
  ycbcr->red_per_cr = weight(red_span);
  ycbcr->green_per_cr = -weight(luma[0] * red_span / luma[1]);
  ycbcr->green_per_cb = -weight(luma[2] * blue_span / luma[1]);
  ycbcr->blue_per_cb = weight(blue_span);
  for (size_t sample = 0; sample < 3; sample++)
    for (uint32_t code = 0; code < 256; code++)
      ycbcr->levels[sample][code] = level_of(chunk, sample, code);
}

void dt_spread_ycbcr_blocks(const dt_chunk *chunk, const uint8_t *blocks, uint32_t line, uint8_t *row) {
  size_t block_width = chunk->ycbcr.subsampling[0], luma_count = block_width * chunk->ycbcr.subsampling[1];
  for (size_t left = chunk->keep_width; left; blocks += luma_count + 2)
    for (size_t x = 0; x < block_width && left; x++, left--) {
      *row++ = blocks[line * block_width + x];
      *row++ = blocks[luma_count];
      *row++ = blocks[luma_count + 1];
    }
}

DT_INLINE void convert_row(const dt_ycbcr *ycbcr, const dt_chunk *chunk, uint8_t *row, size_t bytes) {
  int64_t white = bytes == 1 ? UINT8_MAX : UINT16_MAX;
  for (uint32_t x = 0; x < chunk->keep_width; x++, row += chunk->samples * bytes) {
    int64_t levels[3];
    for (size_t i = 0; i < 3; i++)
      levels[i] = bytes == 1 ? ycbcr->levels[i][row[i]]
                             : level_of(chunk, i, (uint32_t)dt_load_element(row + i * bytes, bytes));
    int64_t chroma[3] = {ycbcr->red_per_cr * levels[2],
                         ycbcr->green_per_cb * levels[1] + ycbcr->green_per_cr * levels[2],
                         ycbcr->blue_per_cb * levels[1]};
    for (size_t i = 0; i < 3; i++) {
      int64_t value = levels[0] + ((chroma[i] + HALF) >> FRACTION_BITS);
      dt_store_element(row + i * bytes, bytes, (uint64_t)(value < 0 ? 0 : DT_MIN(value, white)));
    }
  }
}

void dt_ycbcr_row_to_rgb(const dt_ycbcr *ycbcr, const dt_chunk *chunk, uint8_t *row) {
  if (chunk->bits == 8)
    convert_row(ycbcr, chunk, row, 1);
  else
    convert_row(ycbcr, chunk, row, 2);
}
