/* Deflate, bare and in its two wrappers. */
#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/codecs.h"

/* How much a TIFF strip may hold beyond its rows. */
#define MAX_SURPLUS_BYTES (16 * DT_MIB)

typedef enum libdeflate_result outcome;

static bool starts_gzip_member(dt_bytes input) {
  return input.size >= 2 && input.data[0] == 0x1f && input.data[1] == 0x8b;
}

/* Bytes after the stream, or after the last gzip member, are ignored. */
static outcome inflate(struct libdeflate_decompressor *inflater, dt_codec_call *call) {
  dt_bytes input = call->input;
  size_t used = 0, written = 0;
  if (call->step->codec == DT_CODEC_ZLIB)
    return libdeflate_zlib_decompress_ex(inflater, input.data, input.size, call->output, call->capacity,
                                         &used, &call->size);
  if (call->step->codec == DT_CODEC_DEFLATE)
    return libdeflate_deflate_decompress_ex(inflater, input.data, input.size, call->output, call->capacity,
                                            &used, &call->size);
  call->size = 0;
  do {
    outcome result =
        libdeflate_gzip_decompress_ex(inflater, input.data, input.size, call->output + call->size,
                                      call->capacity - call->size, &used, &written);
    if (result != LIBDEFLATE_SUCCESS)
      return result;
    call->size += written;
    input = (dt_bytes){input.data + used, input.size - used};
  } while (starts_gzip_member(input));
  return LIBDEFLATE_SUCCESS;
}

static bool may_hold_surplus(const dt_codec_call *call) {
  const dt_chunk *chunk = call->chunk;
  return !chunk->exact_size && chunk->step_count && call->step == &chunk->steps[chunk->step_count - 1];
}

/* Inflates to the end all the same, because only the checksum there tells surplus from damage. */
static outcome inflate_and_drop_surplus(struct libdeflate_decompressor *inflater, dt_codec_call *call) {
  dt_codec_call roomy = *call;
  roomy.capacity += MAX_SURPLUS_BYTES;
  roomy.output = malloc(roomy.capacity);
  outcome result = roomy.output ? inflate(inflater, &roomy) : LIBDEFLATE_INSUFFICIENT_SPACE;
  if (result == LIBDEFLATE_SUCCESS) {
    call->size = DT_MIN(roomy.size, call->capacity);
    memcpy(call->output, roomy.output, call->size);
  }
  free(roomy.output);
  return result;
}

static dt_status decode(dt_codec_call *call, const char *name) {
  struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
  if (!inflater)
    return dt_out_of_memory();
  outcome result = inflate(inflater, call);
  if (result == LIBDEFLATE_INSUFFICIENT_SPACE && may_hold_surplus(call))
    result = inflate_and_drop_surplus(inflater, call);
  libdeflate_free_decompressor(inflater);
  if (result == LIBDEFLATE_INSUFFICIENT_SPACE)
    return dt_fail(DT_CORRUPT, "the %s data holds more than the %zu bytes expected", name, call->capacity);
  return result == LIBDEFLATE_SUCCESS ? DT_OK
                                      : dt_fail(DT_CORRUPT, "the %s data is damaged or cut short", name);
}

dt_status dt_decode_zlib(dt_codec_call *call) {
  return decode(call, "Deflate (zlib)");
}

dt_status dt_decode_gzip(dt_codec_call *call) {
  return decode(call, "gzip");
}

dt_status dt_decode_deflate(dt_codec_call *call) {
  return decode(call, "Deflate");
}
