/* One step of decoding, and the table of who does it. */
#ifndef DT_CODECS_CODEC_H
#define DT_CODECS_CODEC_H

#include "codecs/chunk.h"

typedef struct dt_codec_call {
  const dt_chunk *chunk;
  const dt_step *step;
  dt_bytes extra;
  dt_bytes input;
  uint8_t *output;
  /* Never exceeded. A stream that holds more is DT_CORRUPT, except in LZW and PackBits, which just stop. */
  size_t capacity;
  size_t size; /* set by the codec: how much it wrote */
} dt_codec_call;

/* A pure function of the call. Damage that the codec can notice is DT_CORRUPT, never a partial picture. */
typedef dt_status dt_codec_function(dt_codec_call *call);

/* Runs call->step. In wasm, a codec that has a module of its own is reached through the host. */
dt_status dt_run_codec(dt_codec_call *call);

/* The wasm module that holds the codec, such as "jpeg"; NULL for the light ones, which are always there. */
const char *dt_codec_module(dt_codec codec);

#endif
