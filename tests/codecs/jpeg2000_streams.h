/* Lossless JPEG 2000 streams of known samples, written by OpenJPEG. */
#ifndef DT_TESTS_JPEG2000_STREAMS_H
#define DT_TESTS_JPEG2000_STREAMS_H

#include "check.h"

#include <openjpeg.h>

#include "base/buffer.h"

typedef struct jpeg2000_style {
  uint32_t width, height, components, bits;
  uint32_t origin;             /* on both axes */
  uint32_t chroma_x, chroma_y; /* the spacing of all components but the first; 0 means 1 */
  int tile_side, block_side, block_style, layers, resolutions;
  bool is_signed, transform, split_tiles;
  const int32_t *flat; /* the value of each component, instead of a pattern */
  const char *comment;
} jpeg2000_style;

/* Smooth, with patches of noise, so that every coding pass has work. */
static inline int32_t sample_at(const jpeg2000_style *style, uint32_t component, uint32_t x, uint32_t y) {
  if (style->flat)
    return style->flat[component];
  uint32_t random = (x + 1) * 2654435761U + y * 40503U + component + 1;
  uint32_t value = x * 3 + y * component + ((x / 8 + y / 8) % 3 ? 0 : next_random(&random) >> x % 32);
  return (int32_t)(value % (1U << style->bits)) - (style->is_signed ? 1 << (style->bits - 1) : 0);
}

static inline uint32_t spacing_of(uint32_t component, uint32_t chroma) {
  return component && chroma ? chroma : 1;
}

static inline opj_image_t *draw_image(const jpeg2000_style *style) {
  opj_image_cmptparm_t parts[5];
  uint32_t x1 = style->origin + style->width, y1 = style->origin + style->height;
  for (uint32_t i = 0; i < style->components; i++) {
    opj_image_cmptparm_t *part = &parts[i];
    *part = (opj_image_cmptparm_t){.dx = spacing_of(i, style->chroma_x),
                                   .dy = spacing_of(i, style->chroma_y),
                                   .prec = style->bits,
                                   .sgnd = style->is_signed};
    part->w = (uint32_t)(dt_ceil_div(x1, part->dx) - dt_ceil_div(style->origin, part->dx));
    part->h = (uint32_t)(dt_ceil_div(y1, part->dy) - dt_ceil_div(style->origin, part->dy));
  }
  opj_image_t *image = opj_image_create(style->components, parts, OPJ_CLRSPC_UNSPECIFIED);
  image->x0 = image->y0 = style->origin;
  image->x1 = x1;
  image->y1 = y1;
  for (uint32_t i = 0; i < style->components; i++)
    for (uint32_t at = 0; at < parts[i].w * parts[i].h; at++)
      image->comps[i].data[at] = sample_at(style, i, at % parts[i].w, at / parts[i].w);
  return image;
}

static inline OPJ_SIZE_T append_output(void *bytes, OPJ_SIZE_T size, void *stream) {
  CHECK_OK(dt_buffer_append(stream, bytes, size));
  return size;
}

static inline dt_buffer write_jpeg2000(jpeg2000_style style) {
  opj_cparameters_t parameters;
  opj_set_default_encoder_parameters(&parameters);
  parameters.numresolution = style.resolutions ? style.resolutions : 3;
  parameters.tcp_mct = (char)style.transform;
  parameters.mode = style.block_style;
  parameters.cp_comment = (char *)style.comment;
  parameters.cp_disto_alloc = 1;
  parameters.tcp_numlayers = style.layers ? style.layers : 1;
  for (int i = 0; i + 1 < style.layers; i++)
    parameters.tcp_rates[i] = 12.0F / (float)(i + 1);
  if (style.block_side)
    parameters.cblockw_init = parameters.cblockh_init = style.block_side;
  parameters.tile_size_on = style.tile_side != 0;
  parameters.cp_tdx = parameters.cp_tdy = style.tile_side;
  parameters.tp_on = (char)style.split_tiles;
  parameters.tp_flag = 'R';

  dt_buffer bytes = {0};
  opj_image_t *image = draw_image(&style);
  opj_codec_t *codec = opj_create_compress(OPJ_CODEC_J2K);
  opj_stream_t *stream = opj_stream_create(4096, OPJ_FALSE);
  opj_stream_set_user_data(stream, &bytes, NULL);
  opj_stream_set_write_function(stream, append_output);
  CHECK(opj_setup_encoder(codec, &parameters, image) && opj_start_compress(codec, image, stream) &&
        opj_encode(codec, stream) && opj_end_compress(codec, stream));
  opj_stream_destroy(stream);
  opj_destroy_codec(codec);
  opj_image_destroy(image);
  return bytes;
}

#endif
