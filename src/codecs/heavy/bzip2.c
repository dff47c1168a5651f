#include <bzlib.h>
#include <limits.h>

#include "codecs/codecs.h"
#include "codecs/heavy/compressor.h"

static dt_status decode_stream(dt_codec_call *call, dt_bytes rest, size_t *consumed) {
  unsigned input_bytes = (unsigned)DT_MIN(rest.size, UINT_MAX);
  unsigned room = (unsigned)DT_MIN(call->capacity - call->size, UINT_MAX);
  bz_stream stream = {.next_in = (char *)rest.data,
                      .avail_in = input_bytes,
                      .next_out = (char *)call->output + call->size,
                      .avail_out = room};
  if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK)
    return dt_out_of_memory();
  int result = BZ2_bzDecompress(&stream);
  BZ2_bzDecompressEnd(&stream);
  *consumed = input_bytes - stream.avail_in;
  call->size += room - stream.avail_out;
  switch (result) {
  case BZ_STREAM_END:
    return DT_OK;
  case BZ_MEM_ERROR:
    return dt_out_of_memory();
  case BZ_OK: /* it stopped for want of input or of room */
    return stream.avail_in ? dt_stream_overflows(call, "bzip2")
                           : dt_fail(DT_CORRUPT, "damaged bzip2 data: it ends early");
  default:
    return dt_fail(DT_CORRUPT, "damaged bzip2 data");
  }
}

dt_status dt_decode_bzip2(dt_codec_call *call) {
  return dt_decode_streams(call, decode_stream);
}
