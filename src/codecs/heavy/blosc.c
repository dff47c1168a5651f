/* Blosc 1 through c-blosc, which trusts the sizes in the header: they are checked here first. */
#include <blosc.h>
#include <stdlib.h>

#include "codecs/codecs.h"
#include "codecs/heavy/compressor.h"

/* Where the header's fields lie. */
enum { VERSION_AT = 0, FLAGS_AT = 2, DECODED_BYTES_AT = 4, BLOCK_BYTES_AT = 8, STORED_BYTES_AT = 12 };
enum { COMPRESSOR_SHIFT = 5, NEWEST_BLOSC2_VERSION = 6 };

static uint32_t header_size(dt_bytes input, size_t position) {
  return (uint32_t)dt_load_uint(input.data + position, sizeof(uint32_t), false);
}

static dt_status check_support(dt_bytes input) {
  unsigned version = input.data[VERSION_AT];
  unsigned flags = input.data[FLAGS_AT];
  if (version > BLOSC_VERSION_FORMAT && version <= NEWEST_BLOSC2_VERSION)
    return dt_fail(DT_UNSUPPORTED, "Blosc 2 data is not supported; save the image with Blosc 1 or zstd");
  if (version == BLOSC_VERSION_FORMAT && flags >> COMPRESSOR_SHIFT == BLOSC_SNAPPY_FORMAT &&
      !(flags & BLOSC_MEMCPYED))
    return dt_fail(DT_UNSUPPORTED,
                   "Blosc's snappy compressor is not supported; save the image with lz4 or zstd");
  return DT_OK;
}

/* c-blosc allocates two blocks and their stream lengths, and uses them without looking at the result. */
static bool has_room_for_blocks(size_t block_bytes) {
  void *volatile trial = malloc(2 * (block_bytes + BLOSC_MAX_TYPESIZE * sizeof(uint32_t)));
  bool has_room = trial != NULL;
  free(trial);
  return has_room;
}

dt_status dt_decode_blosc(dt_codec_call *call) {
  dt_bytes input = call->input;
  if (input.size < BLOSC_MIN_HEADER_LENGTH)
    return dt_fail(DT_CORRUPT, "damaged Blosc data: it ends early");
  DT_TRY(check_support(input));
  uint32_t size = header_size(input, DECODED_BYTES_AT);
  uint32_t block_bytes = header_size(input, BLOCK_BYTES_AT);
  uint32_t stored_bytes = header_size(input, STORED_BYTES_AT);
  if (stored_bytes > input.size)
    return dt_fail(DT_CORRUPT, "damaged Blosc data: it ends early");
  if (size > DT_MIN(call->capacity, BLOSC_MAX_BUFFERSIZE))
    return dt_stream_overflows(call, "Blosc");
  if (stored_bytes < BLOSC_MIN_HEADER_LENGTH || block_bytes > call->capacity)
    return dt_fail(DT_CORRUPT, "damaged Blosc data: its header has impossible sizes");
  if (!has_room_for_blocks(block_bytes))
    return dt_out_of_memory();
  if (blosc_decompress_ctx(input.data, call->output, call->capacity, 1) != (int)size)
    return dt_fail(DT_CORRUPT, "damaged Blosc data");
  call->size = size;
  return DT_OK;
}
