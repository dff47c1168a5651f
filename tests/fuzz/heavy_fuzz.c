/* Our wrappers of the heavy codecs. An input is a chunk's description in HEADER_BYTES bytes, then a stream.
 */
#include <stdlib.h>

#include "codecs/codec.h"

enum { CODEC, WIDTH, HEIGHT, CROP, SAMPLES, BITS, KIND, OPTIONS, HEADER_BYTES };

static const dt_codec CODECS[] = {DT_CODEC_PNG,     DT_CODEC_ZSTD,   DT_CODEC_BLOSC, DT_CODEC_LZ4,
                                  DT_CODEC_BZIP2,   DT_CODEC_XZ,     DT_CODEC_WEBP,  DT_CODEC_LERC,
                                  DT_CODEC_LIBTIFF, DT_CODEC_JPEGXR, DT_CODEC_JPEGXL};
static const uint32_t RARE_COMPRESSIONS[] = {2, 3, 4, 32766, 32771, 32809, 6, 0};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size < HEADER_BYTES)
    return 0;
  dt_chunk chunk = {.width = data[WIDTH],
                    .height = data[HEIGHT],
                    .planes = 1 + data[SAMPLES] / 64,
                    .samples = data[SAMPLES] % 8,
                    .keep_width = data[WIDTH] - (data[CROP] & 15U),
                    .keep_height = data[HEIGHT] - (data[CROP] >> 4U),
                    .bits = data[BITS],
                    .kind = data[KIND] % 3,
                    .big_endian = data[OPTIONS] >> 7,
                    .step_count = 1};
  chunk.steps[0].codec = CODECS[data[CODEC] % DT_COUNT(CODECS)];
  chunk.steps[0].libtiff.compression = RARE_COMPRESSIONS[data[OPTIONS] % DT_COUNT(RARE_COMPRESSIONS)];
  chunk.steps[0].libtiff.fax_options = data[OPTIONS] >> 3 & 7;
  size_t decoded_bytes = 0;
  if (dt_chunk_decoded_bytes(&chunk, &decoded_bytes) != DT_OK)
    return 0;
  /* jxrlib's macroblock decoder is not safe against damage, which only wasm can contain. Without room for
   * output, a JPEG XR stream gets as far as our container reader and our checks of its headers. */
  dt_codec_call call = {.chunk = &chunk,
                        .step = chunk.steps,
                        .input = {data + HEADER_BYTES, size - HEADER_BYTES},
                        .output = malloc(decoded_bytes),
                        .capacity = chunk.steps[0].codec == DT_CODEC_JPEGXR ? 0 : decoded_bytes};
  if (call.output && dt_run_codec(&call) == DT_OK && call.size > call.capacity)
    abort();
  free(call.output);
  return 0;
}
