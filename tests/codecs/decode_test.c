/* dt_decode: stored arrays are written here a bit at a time, and must come back as the values they came from.
 */
#include <libdeflate.h>
#include <math.h>

#include "base/limits.h"
#include "check.h"
#include "codecs/decode.h"

enum { MAX_VALUES = 4096 };

static uint32_t seed = 11;
static const dt_bytes NO_EXTRA = {0};

static uint32_t between(uint32_t low, uint32_t high) {
  return low + next_random(&seed) % (high - low + 1);
}

static dt_chunk random_chunk(uint8_t bits) {
  dt_chunk chunk = {.bits = bits};
  chunk.width = between(1, 40);
  chunk.height = between(1, 4);
  chunk.planes = between(1, 3);
  chunk.samples = between(1, 5);
  chunk.keep_width = between(0, 1) ? chunk.width : between(1, chunk.width);
  chunk.keep_height = between(0, 1) ? chunk.height : between(1, chunk.height);
  chunk.kind = (uint8_t)between(DT_UNSIGNED, DT_SIGNED);
  chunk.big_endian = (uint8_t)between(0, 1);
  chunk.predictor = (uint8_t)between(DT_PREDICT_NONE, bits % 8 ? DT_PREDICT_HORIZONTAL : DT_PREDICT_FLOAT);
  chunk.unpadded_rows = (uint8_t)between(0, 1);
  chunk.split_samples = (uint8_t)between(0, 1);
  return chunk;
}

static void predict_floats(const dt_chunk *chunk, const uint64_t *row, size_t count, uint8_t *to) {
  size_t width = chunk->bits / 8;
  for (size_t i = 0; i < count * width; i++)
    to[i] = (uint8_t)(row[i % count] >> 8 * (width - 1 - i / count));
  for (size_t i = count * width; i-- > chunk->samples;)
    to[i] = (uint8_t)(to[i] - to[i - chunk->samples]);
}

/* Gives the number of bytes. `stored` starts as zeros. */
static size_t store(const dt_chunk *chunk, const uint64_t *values, uint8_t *stored) {
  size_t count = (size_t)chunk->width * chunk->samples, bits = chunk->bits, bit = 0;
  bool swapped = !chunk->big_endian && (bits == 16 || bits == 32 || bits == 64);
  for (size_t y = 0; y < (size_t)chunk->height * chunk->planes; y++, values += count) {
    for (size_t i = 0; i < count * bits; i++, bit++) {
      size_t sample = i / bits, place = bits - 1 - i % bits;
      uint64_t value = values[sample] -
                       (chunk->predictor && sample >= chunk->samples ? values[sample - chunk->samples] : 0);
      place = swapped ? i % bits / 8 * 8 + place % 8 : place;
      stored[bit / 8] |= (uint8_t)((value >> place & 1) << (7 - bit % 8));
    }
    if (chunk->predictor == DT_PREDICT_FLOAT)
      predict_floats(chunk, values, count, stored + (bit - count * bits) / 8);
    bit = chunk->unpadded_rows ? bit : (bit + 7) / 8 * 8;
  }
  return (bit + 7) / 8;
}

/* Which stored value belongs at an index of the output. */
static size_t source_of(const dt_chunk *chunk, size_t index) {
  size_t plane_pixels = (size_t)chunk->keep_width * chunk->keep_height;
  size_t plane = index / (plane_pixels * chunk->samples), rest = index % (plane_pixels * chunk->samples);
  size_t pixel = chunk->split_samples ? rest % plane_pixels : rest / chunk->samples;
  size_t sample = chunk->split_samples ? rest / plane_pixels : rest % chunk->samples;
  size_t y = plane * chunk->height + pixel / chunk->keep_width;
  return (y * chunk->width + pixel % chunk->keep_width) * chunk->samples + sample;
}

static dt_bytes compress(dt_bytes plain) {
  static uint8_t packed[MAX_VALUES * 9];
  struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(1);
  size_t size = libdeflate_zlib_compress(compressor, plain.data, plain.size, packed, sizeof packed);
  libdeflate_free_compressor(compressor);
  CHECK(size);
  return (dt_bytes){packed, size};
}

static void round_trip(uint8_t bits) {
  dt_chunk chunk = random_chunk(bits);
  uint64_t values[MAX_VALUES], mask = UINT64_MAX >> (64 - bits);
  for (size_t i = 0; i < MAX_VALUES; i++) {
    values[i] = next_random(&seed) * 0x9e3779b97f4a7c15ULL & mask;
    if (chunk.kind == DT_SIGNED && values[i] >> (bits - 1))
      values[i] |= ~mask;
  }
  uint8_t bytes[MAX_VALUES * 8] = {0};
  dt_bytes stored = {bytes, store(&chunk, values, bytes)};
  if (between(0, 1)) {
    CHECK_OK(dt_chunk_add_step(&chunk, DT_CODEC_ZLIB, NULL));
    stored = compress(stored);
  }
  size_t size, count = (size_t)chunk.keep_width * chunk.keep_height * chunk.planes * chunk.samples;
  CHECK_OK(dt_chunk_decoded_bytes(&chunk, &size));
  uint8_t *samples = malloc(size);
  CHECK_OK(dt_decode(&chunk, NO_EXTRA, stored, samples));
  for (size_t i = 0; i < count; i++)
    CHECK(memcmp(samples + i * (size / count), &values[source_of(&chunk, i)], size / count) == 0);
  free(samples);
}

static dt_chunk plain_chunk(uint32_t width, uint32_t height, uint8_t bits) {
  return (dt_chunk){.width = width,
                    .height = height,
                    .planes = 1,
                    .samples = 1,
                    .keep_width = width,
                    .keep_height = height,
                    .bits = bits};
}

static void widens_floats(uint8_t bits, int fraction_bits) {
  int top = (1 << (bits - 1 - fraction_bits)) - 1;
  dt_chunk chunk = plain_chunk(1, 1, bits);
  chunk.kind = DT_FLOAT;
  for (uint32_t code = 0; code >> bits == 0; code += bits == 16 ? 1 : 256 + (code >> 16) % 2 * 256) {
    int exponent = (int)(code >> fraction_bits) & top;
    double fraction = ldexp(code & ((1U << fraction_bits) - 1), -fraction_bits);
    double size = exponent ? ldexp(1 + fraction, exponent - top / 2) : ldexp(fraction, 1 - top / 2);
    float value;
    CHECK_OK(dt_decode(&chunk, NO_EXTRA, (dt_bytes){(uint8_t *)&code, bits / 8}, (uint8_t *)&value));
    CHECK(!signbit(value) == !(code >> (bits - 1)));
    CHECK(exponent < top ? fabsf(value) == size : fraction ? isnan(value) : isinf(value));
  }
}

static void checks_the_size(void) {
  uint8_t bytes[16] = {1, 2, 3, 4, 5, 6, 7, 8}, samples[8];
  dt_chunk chunk = plain_chunk(4, 3, 8);
  chunk.keep_height = 2;
  CHECK_OK(dt_decode(&chunk, NO_EXTRA, (dt_bytes){bytes, 8}, samples));
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, (dt_bytes){bytes, 7}, samples), DT_CORRUPT, "7 bytes");
  chunk.exact_size = true;
  CHECK_OK(dt_decode(&chunk, NO_EXTRA, (dt_bytes){bytes, 12}, samples));
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, (dt_bytes){bytes, 8}, samples), DT_CORRUPT, "instead of 12");
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, (dt_bytes){bytes, 13}, samples), DT_CORRUPT, "instead of 12");
}

static void drops_surplus_but_not_bombs(void) {
  size_t bomb_bytes = 17 * DT_MIB;
  uint8_t *plain = calloc(bomb_bytes, 1), samples[4];
  plain[3] = 9;
  dt_chunk chunk = plain_chunk(4, 1, 8);
  CHECK_OK(dt_chunk_add_step(&chunk, DT_CODEC_ZLIB, NULL));
  dt_bytes stored = compress((dt_bytes){plain, 100000});
  stored.size += 7;
  CHECK_OK(dt_decode(&chunk, NO_EXTRA, stored, samples));
  CHECK(memcmp(samples, plain, sizeof samples) == 0);
  chunk.exact_size = true;
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, stored, samples), DT_CORRUPT, "more than");
  chunk.exact_size = false;
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, compress((dt_bytes){plain, bomb_bytes}), samples), DT_CORRUPT,
              "more than");
  CHECK_OK(dt_chunk_add_step(&chunk, DT_CODEC_REVERSE_BITS, NULL));
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, compress((dt_bytes){plain, 100000}), samples), DT_CORRUPT,
              "more than");
  free(plain);
}

static void converts_ycbcr(void) {
  dt_chunk chunk = plain_chunk(3, 1, 8);
  chunk.samples = 3;
  chunk.ycbcr.subsampling[0] = chunk.ycbcr.subsampling[1] = 2;
  memcpy(chunk.ycbcr.luma, (float[]){0.299F, 0.587F, 0.114F}, sizeof chunk.ycbcr.luma);
  memcpy(chunk.ycbcr.reference, (float[]){0, 255, 128, 255, 128, 255}, sizeof chunk.ycbcr.reference);
  uint8_t blocks[] = {10, 20, 0, 0, 128, 128, 76, 0, 0, 0, 85, 255}, rgb[9];
  CHECK_OK(dt_decode(&chunk, NO_EXTRA, (dt_bytes){blocks, sizeof blocks}, rgb));
  CHECK(memcmp(rgb, (uint8_t[]){10, 10, 10, 20, 20, 20, 254, 0, 0}, sizeof rgb) == 0);
  chunk.ycbcr.luma[1] = 0;
  CHECK_FAILS(dt_decode(&chunk, NO_EXTRA, (dt_bytes){blocks, sizeof blocks}, rgb), DT_CORRUPT, "YCbCr");
}

int main(void) {
  for (uint8_t bits = 1; bits <= 64; bits++)
    for (int round = 0; round < (bits % 8 ? 12 : 80); round++)
      round_trip(bits);
  widens_floats(16, 10);
  widens_floats(24, 16);
  checks_the_size();
  drops_surplus_but_not_bombs();
  converts_ycbcr();
  return 0;
}
