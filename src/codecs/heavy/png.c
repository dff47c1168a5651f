/* PNG through libpng. Samples come out as stored: no gamma, profile or significant-bits shift is applied. */
#include <png.h>
#include <string.h>

#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"

static void on_error(png_structp png, png_const_charp message) {
  dt_set_error("damaged PNG data: %s", message);
  png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
  (void)png;
  (void)message;
}

static void read_input(png_structp png, png_bytep to, size_t size) {
  dt_bytes *rest = png_get_io_ptr(png);
  if (size > rest->size)
    png_error(png, "it ends early");
  memcpy(to, rest->data, size);
  rest->data += size;
  rest->size -= size;
}

/* Whether a transparent colour is to become an alpha sample. */
static bool gains_alpha(png_structp png, png_infop info, const dt_chunk *chunk) {
  return chunk->samples % 2 == 0 && chunk->bits >= 8 && png_get_valid(png, info, PNG_INFO_tRNS);
}

static void choose_transforms(png_structp png, png_infop info, const dt_chunk *chunk) {
  uint32_t depth = png_get_bit_depth(png, info);
  bool has_palette = png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE;
  if (chunk->bits < 8 && (has_palette || (depth < 8 && depth != chunk->bits)))
    png_error(png, "its bit depth is not the image's");
  if (has_palette)
    png_set_palette_to_rgb(png);
  else if (depth < 8 && chunk->bits == 8) /* an optimiser has stored 8-bit greys in fewer bits */
    png_set_expand_gray_1_2_4_to_8(png);
  png_set_packing(png);
  png_set_swap(png);
  if (gains_alpha(png, info, chunk))
    png_set_tRNS_to_alpha(png);
}

/* The samples a pixel will have after the transforms. libpng tells only once it has allocated its rows. */
static uint32_t count_samples(png_structp png, png_infop info, const dt_chunk *chunk) {
  if (png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE)
    return png_get_valid(png, info, PNG_INFO_tRNS) ? 4 : 3;
  return png_get_channels(png, info) + gains_alpha(png, info, chunk);
}

static dt_status read_picture(png_structp png, png_infop info, const dt_codec_call *call, dt_canvas *canvas) {
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  /* Skips every ancillary chunk but tRNS, so that no text or profile is ever inflated. */
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
#ifdef PNG_IGNORE_ADLER32 /* newer builds of libpng leave it out */
  /* The chunks' CRCs cover the same bytes. */
  png_set_option(png, PNG_IGNORE_ADLER32, PNG_OPTION_ON);
#endif
  png_read_info(png, info);

  canvas->width = png_get_image_width(png, info);
  canvas->height = png_get_image_height(png, info);
  canvas->samples = count_samples(png, info, call->chunk);
  canvas->sample_bytes = png_get_bit_depth(png, info) == 16 ? 2 : 1;
  DT_TRY(dt_open_canvas(call, canvas));

  choose_transforms(png, info, call->chunk);
  int passes = png_set_interlace_handling(png);
  png_read_update_info(png, info);
  if (png_get_rowbytes(png, info) != canvas->row_bytes)
    png_error(png, "its rows have an unexpected size");
  for (int pass = 0; pass < passes; pass++)
    for (uint32_t y = 0; y < canvas->height; y++)
      png_read_row(png, canvas->pixels + y * canvas->row_bytes, NULL);
  png_read_end(png, NULL); /* checks the last CRC */
  return DT_OK;
}

static dt_status catch_errors(png_structp png, png_infop info, const dt_codec_call *call, dt_canvas *canvas) {
  if (setjmp(png_jmpbuf(png)))
    return DT_CORRUPT;
  return read_picture(png, info, call, canvas);
}

dt_status dt_decode_png(dt_codec_call *call) {
  dt_bytes rest = call->input;
  dt_canvas canvas = {.codec_name = "PNG"};
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
  png_infop info = png_create_info_struct(png);
  png_set_read_fn(png, &rest, read_input);
  dt_status status = info ? catch_errors(png, info, call, &canvas) : dt_out_of_memory();
  png_destroy_read_struct(&png, &info, NULL);
  return dt_close_canvas(call, &canvas, status);
}
