#ifndef DT_CODECS_DECODE_H
#define DT_CODECS_DECODE_H

#include "codecs/chunk.h"

/* Decodes `stored` into `samples`, which has room for dt_chunk_decoded_bytes. A pure function. */
dt_status dt_decode(const dt_chunk *chunk, dt_bytes extra, dt_bytes stored, uint8_t *samples);

#endif
