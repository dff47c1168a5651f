/* JPEG streams written and read by libjpeg alone, for comparison with ours. */
#ifndef DT_TESTS_JPEG_STREAMS_H
#define DT_TESTS_JPEG_STREAMS_H

#include "check.h"

#include <jpeglib.h>

#include "base/buffer.h"

typedef enum pattern { SMOOTH, NOISE, EXTREMES, FLAT } pattern;

/* How to write a picture. Fields left at 0 give libjpeg's defaults: JFIF, YCbCr 4:2:0, quality 75. */
typedef struct jpeg_style {
  uint32_t width, height, components;
  pattern pattern;
  int quality;
  J_COLOR_SPACE stored;
  int sampling[2]; /* of the first component */
  unsigned restart_mcus;
  bool progressive, arithmetic, optimized, scan_per_component;
  bool unmarked;     /* no JFIF or Adobe segment, and components numbered from 0, as Aperio writes */
  dt_buffer *tables; /* if set, they go here instead of into the stream */
} jpeg_style;

static inline J_COLOR_SPACE plain_color_space(uint32_t components) {
  static const J_COLOR_SPACE SPACES[] = {JCS_GRAYSCALE, JCS_UNKNOWN, JCS_RGB, JCS_CMYK};
  return SPACES[components - 1];
}

static inline void draw_row(const jpeg_style *style, uint32_t y, uint32_t *random, uint8_t *row) {
  for (uint32_t i = 0; i < style->width * style->components; i++) {
    uint32_t x = i / style->components, sample = i % style->components, noise = next_random(random) >> 8;
    const uint32_t values[] = {[SMOOTH] = x * (sample + 1) + y * 2 + sample * 70 + noise % 9,
                               [NOISE] = noise,
                               [EXTREMES] = noise % 2 * 255,
                               [FLAT] = x / 16 * 37 + y / 16 * 91 + sample * 80};
    row[i] = (uint8_t)values[style->pattern];
  }
}

static inline void apply_style(j_compress_ptr jpeg, const jpeg_style *style) {
  static const jpeg_scan_info SEPARATE_SCANS[] = {
      {1, {0}, 0, 63, 0, 0}, {1, {1}, 0, 63, 0, 0}, {1, {2}, 0, 63, 0, 0}, {1, {3}, 0, 63, 0, 0}};
  jpeg->image_width = style->width;
  jpeg->image_height = style->height;
  jpeg->input_components = (int)style->components;
  jpeg->in_color_space = plain_color_space(style->components);
  jpeg_set_defaults(jpeg);
  if (style->stored)
    jpeg_set_colorspace(jpeg, style->stored);
  if (style->quality)
    jpeg_set_quality(jpeg, style->quality, TRUE);
  for (int i = 0; style->sampling[0] && i < jpeg->num_components; i++) {
    jpeg->comp_info[i].h_samp_factor = i ? 1 : style->sampling[0];
    jpeg->comp_info[i].v_samp_factor = i ? 1 : style->sampling[1];
  }
  jpeg->restart_interval = style->restart_mcus;
  jpeg->arith_code = style->arithmetic;
  jpeg->optimize_coding = style->optimized;
  if (style->progressive)
    jpeg_simple_progression(jpeg);
  if (style->scan_per_component) {
    jpeg->scan_info = SEPARATE_SCANS;
    jpeg->num_scans = jpeg->num_components;
  }
  for (int i = 0; style->unmarked && i < jpeg->num_components; i++) {
    jpeg->write_JFIF_header = jpeg->write_Adobe_marker = FALSE;
    jpeg->comp_info[i].component_id = i;
  }
}

static inline dt_buffer write_jpeg(jpeg_style style) {
  struct jpeg_error_mgr errors;
  struct jpeg_compress_struct jpeg = {.err = jpeg_std_error(&errors)};
  jpeg_create_compress(&jpeg);
  apply_style(&jpeg, &style);
  unsigned long capacity = 8UL * style.width * style.height * style.components + 8192, size = capacity;
  uint8_t *bytes = malloc(capacity), *row = malloc((size_t)style.width * style.components);
  if (style.tables) {
    jpeg_mem_dest(&jpeg, &bytes, &size);
    jpeg_write_tables(&jpeg);
    CHECK_OK(dt_buffer_append(style.tables, bytes, size));
    size = capacity;
  }
  jpeg_mem_dest(&jpeg, &bytes, &size);
  jpeg_start_compress(&jpeg, !style.tables);
  for (uint32_t y = 0, random = style.width + 1; y < style.height; y++) {
    draw_row(&style, y, &random, row);
    jpeg_write_scanlines(&jpeg, &row, 1);
  }
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  dt_buffer stream = {0};
  CHECK_OK(dt_buffer_append(&stream, bytes, size));
  free(bytes);
  free(row);
  return stream;
}

/* In wasm the test answers libjpeg-turbo's questions about SIMD, so that the reference is its scalar code. */
static bool simd_allowed = true;
#ifdef __wasm__
#define SIMD_SWITCH(routine)                                                                                 \
  int jsimd_can_##routine(void) {                                                                            \
    return simd_allowed;                                                                                     \
  }
SIMD_SWITCH(idct_islow)
SIMD_SWITCH(h2v1_fancy_upsample)
SIMD_SWITCH(h2v2_fancy_upsample)
SIMD_SWITCH(ycc_rgb)
#endif

static inline dt_buffer read_by_libjpeg(dt_buffer stream) {
  dt_buffer pixels = {0};
  struct jpeg_error_mgr errors;
  struct jpeg_decompress_struct jpeg = {.err = jpeg_std_error(&errors)};
  jpeg_create_decompress(&jpeg);
  jpeg_mem_src(&jpeg, stream.data, stream.size);
  jpeg_read_header(&jpeg, TRUE);
  jpeg_start_decompress(&jpeg);
  size_t row_bytes = (size_t)jpeg.output_width * (size_t)jpeg.output_components;
  uint8_t *row = malloc(row_bytes);
  while (jpeg.output_scanline < jpeg.output_height) {
    jpeg_read_scanlines(&jpeg, &row, 1);
    CHECK_OK(dt_buffer_append(&pixels, row, row_bytes));
  }
  CHECK(errors.num_warnings == 0);
  jpeg_destroy_decompress(&jpeg);
  free(row);
  return pixels;
}

/* What libjpeg makes of the picture when it is told the truth about it. */
static inline dt_buffer expected_pixels(jpeg_style style) {
  style.tables = NULL;
  style.unmarked = false;
  dt_buffer stream = write_jpeg(style);
  simd_allowed = false;
  dt_buffer pixels = read_by_libjpeg(stream);
  simd_allowed = true;
  dt_buffer_free(&stream);
  return pixels;
}

/* The offset of the first marker with this code at or after `from`. */
static inline size_t find_marker(dt_buffer stream, size_t from, uint8_t code) {
  while (from + 1 < stream.size && (stream.data[from] != 0xff || stream.data[from + 1] != code))
    from++;
  CHECK(from + 1 < stream.size);
  return from;
}

/* Where the first scan's entropy-coded data starts. */
static inline size_t scan_offset(dt_buffer stream) {
  size_t header = find_marker(stream, 0, 0xda);
  return header + 2 + stream.data[header + 3];
}

#endif
