/* A description made of the first bytes, and the rest as the stored data, through the light codecs. */
#include <stdlib.h>
#include <string.h>

#include "codecs/decode.h"

enum { MAX_FUZZED_STEPS = 3, STEP_BYTES = 9 };

typedef struct description {
  uint8_t width, height, planes, samples, cropped_columns, cropped_rows;
  uint8_t bits, kind, predictor, flags, subsampling, step_count;
  uint8_t steps[MAX_FUZZED_STEPS][STEP_BYTES];
  float luma[3], reference[6];
} description;

static dt_step step_of(const uint8_t *bytes) {
  dt_step step = {.codec = bytes[0] % (DT_CODEC_TRANSPOSE + 1U)};
  if (step.codec >= DT_CODEC_ZSTD && step.codec <= DT_CODEC_XZ)
    step.codec = DT_CODEC_LZW;
  memcpy(step.words, bytes + 1, STEP_BYTES - 1);
  if (step.codec == DT_CODEC_TRANSPOSE) {
    step = (dt_step){
        .codec = step.codec,
        .transpose = {{bytes[1], bytes[2], bytes[3]}, {bytes[4], bytes[5], bytes[6]}, bytes[7], bytes[8]}};
  }
  return step;
}

static dt_chunk chunk_of(const description *from) {
  dt_chunk chunk = {.width = from->width,
                    .height = from->height % 32U,
                    .planes = 1 + from->planes % 3U,
                    .samples = 1 + from->samples % 6U,
                    .bits = from->bits % 66,
                    .kind = from->kind % 3,
                    .predictor = from->predictor % 4,
                    .big_endian = from->flags & 1,
                    .unpadded_rows = from->flags >> 1 & 1,
                    .exact_size = from->flags >> 2 & 1,
                    .split_samples = from->flags >> 3 & 1,
                    .step_count = from->step_count % (MAX_FUZZED_STEPS + 1U)};
  chunk.keep_width = chunk.width - from->cropped_columns % 8U;
  chunk.keep_height = chunk.height - from->cropped_rows % 4U;
  chunk.ycbcr.subsampling[0] = from->subsampling >> 7 ? from->subsampling & 7 : 0;
  chunk.ycbcr.subsampling[1] = from->subsampling >> 3 & 7;
  memcpy(chunk.ycbcr.luma, from->luma, sizeof from->luma);
  memcpy(chunk.ycbcr.reference, from->reference, sizeof from->reference);
  for (uint32_t i = 0; i < chunk.step_count; i++)
    chunk.steps[i] = step_of(from->steps[i]);
  return chunk;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  description fuzzed;
  if (size < sizeof fuzzed)
    return 0;
  memcpy(&fuzzed, data, sizeof fuzzed);
  dt_chunk chunk = chunk_of(&fuzzed);
  size_t decoded_bytes;
  if (dt_chunk_decoded_bytes(&chunk, &decoded_bytes) != DT_OK)
    return 0;
  uint8_t *samples = malloc(decoded_bytes);
  (void)dt_decode(&chunk, (dt_bytes){0}, (dt_bytes){data + sizeof fuzzed, size - sizeof fuzzed}, samples);
  free(samples);
  return 0;
}
