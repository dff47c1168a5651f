/* Room for a whole picture as its stream describes it, and the way from there to the chunk's samples. */
#ifndef DT_CODECS_HEAVY_CANVAS_H
#define DT_CODECS_HEAVY_CANVAS_H

#include "codecs/codec.h"

typedef struct dt_canvas {
  /* Set by the codec. */
  const char *codec_name;
  uint32_t width, height, samples;
  uint32_t further_planes; /* of the same size, after the first */
  uint32_t sample_bytes;
  bool is_float;

  /* Set by dt_open_canvas. `pixels` is the call's own output if nothing has to be converted. */
  size_t row_bytes, size;
  uint8_t *pixels;
} dt_canvas;

/* Refuses a picture that is not the chunk's, before anything is allocated for it. The picture may be
 * larger than the chunk, within reason; it may have or lack alpha; and it may be grey instead of RGB or, if
 * every pixel turns out to be grey, the other way round. */
dt_status dt_open_canvas(const dt_codec_call *call, dt_canvas *canvas);

/* Frees the canvas, opened or not. If `decoding` is DT_OK, first writes the kept part to the call's output.
 */
dt_status dt_close_canvas(dt_codec_call *call, dt_canvas *canvas, dt_status decoding);

#endif
