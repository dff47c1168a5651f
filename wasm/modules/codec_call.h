/* A codec call on its way from the pixels module to a codec's own. The host copies it without looking. */
#ifndef DT_WASM_CODEC_CALL_H
#define DT_WASM_CODEC_CALL_H

#include "codecs/chunk.h"

typedef struct dt_call_header {
  dt_chunk chunk;
  dt_step step;
} dt_call_header;

#endif
