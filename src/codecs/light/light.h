/* What the light codecs share. */
#ifndef DT_CODECS_LIGHT_LIGHT_H
#define DT_CODECS_LIGHT_LIGHT_H

#include "codecs/codecs.h"

/* Sets the size of an output that is known beforehand, if it fits. */
static inline dt_status dt_claim_output(dt_codec_call *call, uint64_t size) {
  if (size > call->capacity)
    return dt_fail(DT_CORRUPT, "a chunk holds more than the %zu bytes expected", call->capacity);
  call->size = (size_t)size;
  return DT_OK;
}

#endif
