/* Zstandard. Frames decode straight into the output, so the window size that one claims costs nothing. */
#include <zstd.h>
#include <zstd_errors.h>

#include "codecs/codecs.h"
#include "codecs/heavy/compressor.h"

static dt_status explain(const dt_codec_call *call, size_t result) {
  switch (ZSTD_getErrorCode(result)) {
  case ZSTD_error_dstSize_tooSmall:
    return dt_stream_overflows(call, "Zstandard");
  case ZSTD_error_memory_allocation:
    return dt_out_of_memory();
  case ZSTD_error_dictionary_wrong:
    return dt_fail(DT_UNSUPPORTED, "Zstandard data that needs a dictionary is not supported");
  case ZSTD_error_srcSize_wrong:
    return dt_fail(DT_CORRUPT, "damaged Zstandard data: it ends early");
  default:
    return dt_fail(DT_CORRUPT, "damaged Zstandard data: %s", ZSTD_getErrorName(result));
  }
}

static dt_status decode_frame(dt_codec_call *call, dt_bytes rest, size_t *consumed) {
  *consumed = ZSTD_findFrameCompressedSize(rest.data, rest.size);
  if (ZSTD_isError(*consumed))
    return explain(call, *consumed);
  size_t size = ZSTD_decompress(call->output + call->size, call->capacity - call->size, rest.data, *consumed);
  if (ZSTD_isError(size))
    return explain(call, size);
  call->size += size;
  return DT_OK;
}

dt_status dt_decode_zstd(dt_codec_call *call) {
  return dt_decode_streams(call, decode_frame);
}
