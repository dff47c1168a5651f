/* What the wrappers of general-purpose compressors share. */
#ifndef DT_CODECS_HEAVY_COMPRESSOR_H
#define DT_CODECS_HEAVY_COMPRESSOR_H

#include "codecs/codec.h"

static inline dt_status dt_stream_overflows(const dt_codec_call *call, const char *codec_name) {
  return dt_fail(DT_CORRUPT, "%s data holds more than the %zu bytes expected", codec_name, call->capacity);
}

/* Decodes the stream at the start of `rest` to the end of the call's output, and says how long it was. */
typedef dt_status dt_stream_decoder(dt_codec_call *call, dt_bytes rest, size_t *consumed);

/* Decodes one stream or several in a row. Zeros between and after them are padding. */
static inline dt_status dt_decode_streams(dt_codec_call *call, dt_stream_decoder *decode) {
  dt_bytes input = call->input;
  size_t position = 0;
  call->size = 0;
  do {
    size_t consumed = 0;
    DT_TRY(
        decode(call, position ? (dt_bytes){input.data + position, input.size - position} : input, &consumed));
    position += consumed;
    while (position < input.size && input.data[position] == 0)
      position++;
  } while (position < input.size);
  return DT_OK;
}

#endif
