/* LZ4 as numcodecs frames it: the decoded size, then one block. */
#include <lz4.h>

#include "codecs/codecs.h"
#include "codecs/heavy/compressor.h"

enum { SIZE_BYTES = 4 };

dt_status dt_decode_lz4(dt_codec_call *call) {
  dt_bytes input = call->input;
  if (input.size <= SIZE_BYTES || input.size > LZ4_MAX_INPUT_SIZE)
    return dt_fail(DT_CORRUPT, "damaged LZ4 data: it has %zu bytes", input.size);
  uint64_t size = dt_load_uint(input.data, SIZE_BYTES, false);
  if (size > DT_MIN(call->capacity, LZ4_MAX_INPUT_SIZE))
    return dt_stream_overflows(call, "LZ4");
  int decoded = LZ4_decompress_safe((const char *)input.data + SIZE_BYTES, (char *)call->output,
                                    (int)(input.size - SIZE_BYTES), (int)size);
  if (decoded != (int)size)
    return dt_fail(DT_CORRUPT, "damaged LZ4 data");
  call->size = (size_t)size;
  return DT_OK;
}
