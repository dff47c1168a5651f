/* The xz container, which TIFF calls LZMA: LZMA2, with or without the delta filter. */
#include <lzma.h>

#include "base/limits.h"
#include "codecs/codecs.h"
#include "codecs/heavy/compressor.h"

/* The decoder allocates the dictionary that a stream names, however little data follows. The strongest
 * preset names 64 MiB; more than that is of use only to a chunk that is as large. */
static uint64_t memory_limit(const dt_codec_call *call) {
  return DT_MAX(2 * (uint64_t)call->capacity, 64 * DT_MIB) + DT_MIB;
}

static dt_status decode_stream(dt_codec_call *call, dt_bytes rest, size_t *consumed) {
  uint64_t memory_bytes = memory_limit(call);
  switch (lzma_stream_buffer_decode(&memory_bytes, 0, NULL, rest.data, consumed, rest.size, call->output,
                                    &call->size, call->capacity)) {
  case LZMA_OK:
    return DT_OK;
  case LZMA_BUF_ERROR:
    return dt_stream_overflows(call, "LZMA");
  case LZMA_MEM_ERROR:
    return dt_out_of_memory();
  case LZMA_MEMLIMIT_ERROR:
    return dt_fail(DT_LIMIT, "LZMA data asks for %llu MiB of memory, far more than its chunk can need",
                   memory_bytes / DT_MIB);
  case LZMA_OPTIONS_ERROR:
    return dt_fail(DT_UNSUPPORTED, "LZMA data has a filter or an option that is not supported");
  default:
    return dt_fail(DT_CORRUPT, "damaged LZMA data");
  }
}

dt_status dt_decode_xz(dt_codec_call *call) {
  return dt_decode_streams(call, decode_stream);
}
