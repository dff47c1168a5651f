/* WebP, lossy and lossless. Encoders leave out an alpha channel that is opaque; the canvas puts it back. */
#include <webp/decode.h>

#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"

static dt_status explain(VP8StatusCode code) {
  switch (code) {
  case VP8_STATUS_OK:
    return DT_OK;
  case VP8_STATUS_OUT_OF_MEMORY:
    return dt_out_of_memory();
  case VP8_STATUS_UNSUPPORTED_FEATURE:
    return dt_fail(DT_UNSUPPORTED, "a WebP stream is animated or has another feature that is not supported");
  case VP8_STATUS_SUSPENDED:
  case VP8_STATUS_NOT_ENOUGH_DATA:
    return dt_fail(DT_CORRUPT, "damaged WebP data: it ends early");
  default:
    return dt_fail(DT_CORRUPT, "damaged WebP data");
  }
}

dt_status dt_decode_webp(dt_codec_call *call) {
  WebPDecoderConfig config;
  if (!WebPInitDecoderConfig(&config))
    return dt_fail(DT_UNSUPPORTED, "libwebp is not the version that deeptile was built with");
  if (!call->input.size)
    return explain(VP8_STATUS_NOT_ENOUGH_DATA);
  DT_TRY(explain(WebPGetFeatures(call->input.data, call->input.size, &config.input)));
  bool wants_alpha = call->chunk->samples % 2 == 0;
  dt_canvas canvas = {.codec_name = "WebP",
                      .width = (uint32_t)config.input.width,
                      .height = (uint32_t)config.input.height,
                      .samples = wants_alpha ? 4 : 3,
                      .sample_bytes = 1};
  DT_TRY(dt_open_canvas(call, &canvas));
  config.output.colorspace = wants_alpha ? MODE_RGBA : MODE_RGB;
  config.output.is_external_memory = 1;
  config.output.u.RGBA = (WebPRGBABuffer){canvas.pixels, (int)canvas.row_bytes, canvas.size};
  return dt_close_canvas(call, &canvas, explain(WebPDecode(call->input.data, call->input.size, &config)));
}
