/* JPEG and JPEG 2000. An input is a chunk's description in HEADER_BYTES bytes, then a stream.
 * Both formats need long exact headers, so an input can instead be a list of edits to a sound stream. */
#include "../codecs/jpeg2000_streams.h"
#include "../codecs/jpeg_streams.h"

#include "codecs/decode.h"

enum { OPTIONS, SAMPLE, CROP, EXTRA_BYTES, HEADER_BYTES };
enum { SIDE = 24, SAMPLE_COUNT = 16, EDIT_BYTES = 3 };
enum { IS_RAW = 1, IS_HEADLESS = 2, REDUCES = 4, CLAIM_SHIFT = 4 };

static uint32_t components_of(unsigned sample) {
  return sample % 4 == 3 ? 1 : 3;
}

static dt_buffer sound_stream(unsigned sample) {
  static dt_buffer streams[SAMPLE_COUNT];
  if (streams[sample].size)
    return streams[sample];
  uint32_t components = components_of(sample);
  if (sample < SAMPLE_COUNT / 2)
    streams[sample] = write_jpeg((jpeg_style){SIDE, SIDE, components, .restart_mcus = sample % 2,
                                              .progressive = sample == 4, .arithmetic = sample == 6});
  else
    streams[sample] =
        write_jpeg2000((jpeg2000_style){SIDE, SIDE, components, 8, .chroma_x = 1 + sample % 2,
                                        .tile_side = sample & 4 ? 16 : 0, .split_tiles = sample & 2});
  return streams[sample];
}

/* A copy of exactly the right size, so that the sanitizer sees any read past its end. */
static uint8_t *edited_copy(dt_bytes stream, dt_bytes edits) {
  uint8_t *copy = malloc(stream.size);
  CHECK(copy);
  memcpy(copy, stream.data, stream.size);
  for (size_t at = 0; at + EDIT_BYTES <= edits.size; at += EDIT_BYTES)
    copy[dt_load_uint(edits.data + at, 2, false) % stream.size] = edits.data[at + 2];
  return copy;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  if (size <= HEADER_BYTES)
    return 0;
  unsigned sample = data[SAMPLE] % SAMPLE_COUNT;
  dt_bytes stream = {data + HEADER_BYTES, size - HEADER_BYTES}, edits = {0}, extra = {0};
  if (!(data[OPTIONS] & IS_RAW)) {
    edits = stream;
    dt_buffer sound = sound_stream(sample);
    stream = (dt_bytes){sound.data, sound.size - data[SAMPLE] / SAMPLE_COUNT};
  }
  uint8_t *copy = edited_copy(stream, edits);
  stream.data = copy;

  dt_chunk chunk = {
      SIDE,      SIDE,           1, components_of(sample), SIDE - data[CROP] % 16U, SIDE - data[CROP] / 16U,
      .bits = 8, .step_count = 1};
  dt_step *step = chunk.steps;
  if (sample < SAMPLE_COUNT / 2) {
    *step = (dt_step){DT_CODEC_JPEG, .jpeg = {data[OPTIONS] >> CLAIM_SHIFT & 3, data[OPTIONS] & IS_HEADLESS}};
    extra = (dt_bytes){copy, DT_MIN(4 * (size_t)data[EXTRA_BYTES], stream.size)};
    if (step->jpeg.headless)
      stream = (dt_bytes){copy + extra.size, stream.size - extra.size};
  } else {
    *step = (dt_step){DT_CODEC_JPEG2000,
                      .jpeg2000 = {data[OPTIONS] >> CLAIM_SHIFT & 3, !!(data[OPTIONS] & REDUCES)}};
  }
  uint8_t *samples = malloc((size_t)chunk.keep_width * chunk.keep_height * chunk.samples);
  dt_decode(&chunk, extra, stream, samples);
  free(samples);
  free(copy);
  return 0;
}
