#include <libdeflate.h>

#include "base/crc32c.h"
#include "check.h"
#include "codecs/codecs.h"

#ifdef __wasm__
/* No other module is there. */
dt_status dt_run_heavy_codec(dt_codec_call *call) {
  return dt_fail(DT_UNSUPPORTED, "codec %u is not a light one", call->step->codec);
}
#endif

enum { ROOM = 200000 };

static uint8_t output[ROOM];
static size_t output_size;

#define TEXT(literal) ((dt_bytes){(const uint8_t *)(literal), sizeof(literal) - 1})

/* Runs a step in buffers of exactly the stated sizes, so that the sanitizer sees any overrun. */
static dt_status run(dt_step step, dt_bytes input, size_t capacity) {
  dt_chunk chunk = {0};
  uint8_t *from = malloc(DT_MAX(input.size, 1)), *to = malloc(capacity);
  memcpy(from, input.data, input.size);
  dt_codec_call call = {&chunk, &step, {0}, {from, input.size}, to, capacity, 0};
  dt_status status = dt_run_codec(&call);
  output_size = status == DT_OK ? call.size : 0;
  memcpy(output, to, output_size);
  free(from);
  free(to);
  return status;
}

static bool gave(dt_bytes expected) {
  return output_size == expected.size && memcmp(output, expected.data, output_size) == 0;
}

static bool decodes(dt_step step, dt_bytes input, dt_bytes expected) {
  return run(step, input, expected.size) == DT_OK && gave(expected);
}

typedef struct lzw_writer {
  uint8_t data[2 * ROOM];
  size_t bit;
  unsigned width;
  bool old_style;
} lzw_writer;

static void put_code(lzw_writer *writer, unsigned code) {
  for (unsigned i = 0; i < writer->width; i++, writer->bit++) {
    unsigned bit = code >> (writer->old_style ? i : writer->width - 1 - i) & 1;
    writer->data[writer->bit / 8] |=
        (uint8_t)(bit << (writer->old_style ? writer->bit % 8 : 7 - writer->bit % 8));
  }
}

/* The textbook encoder. It clears the table once that has, or would have, `clear_at` entries. */
static dt_bytes encode_lzw(dt_bytes plain, bool old_style, unsigned clear_at) {
  static lzw_writer writer;
  static uint16_t longer[4096][256];
  writer = (lzw_writer){.width = 9, .old_style = old_style};
  unsigned next = clear_at;
  for (size_t at = 0; at < plain.size; next++) {
    if (writer.width < 12 && next == (1U << writer.width) + old_style)
      writer.width++;
    if (next == clear_at) {
      put_code(&writer, 256);
      memset(longer, 0, sizeof longer);
      writer.width = 9;
      next = 258;
    }
    unsigned code = plain.data[at++];
    while (at < plain.size && longer[code][plain.data[at]])
      code = longer[code][plain.data[at++]];
    put_code(&writer, code);
    if (at < plain.size && next < 4096)
      longer[code][plain.data[at]] = (uint16_t)next;
  }
  return (dt_bytes){writer.data, (writer.bit + 7) / 8};
}

static void lzw_reads_both_styles(void) {
  static const uint32_t ALPHABETS[] = {1, 2, 16, 256}, CLEAR_AT[] = {4094, 4600, 700};
  static uint8_t plain[60000];
  dt_step step = {.codec = DT_CODEC_LZW};
  uint32_t seed = 3;
  for (size_t round = 0; round < 24; round++) {
    for (size_t i = 0; i < sizeof plain; i++)
      plain[i] = (uint8_t)(next_random(&seed) % ALPHABETS[round / 6]);
    dt_bytes encoded = encode_lzw((dt_bytes){plain, sizeof plain}, round % 2, CLEAR_AT[round % 3]);
    CHECK(run(step, encoded, ROOM) == DT_OK && gave((dt_bytes){plain, sizeof plain}));
    CHECK(decodes(step, encoded, (dt_bytes){plain, sizeof plain}));
    CHECK(decodes(step, encoded, (dt_bytes){plain, 1 + next_random(&seed) % sizeof plain}));
  }
}

static void lzw_refuses_damage(void) {
  dt_step step = {.codec = DT_CODEC_LZW};
  CHECK(run(step, TEXT("\x80\x01\xe0\x40\x80\x44\x08\x0c\x06\x80\x80"), 99) ==
        DT_OK); /* TIFF 6.0's example */
  CHECK(gave(TEXT("\7\7\7\10\10\7\7\6\6")));
  CHECK_FAILS(run(step, TEXT("\0\0\0\0\0\0"), 4), DT_CORRUPT, "clear code");
  CHECK_FAILS(run(step, TEXT("\x80\x40\x80\0\0\0"), 99), DT_CORRUPT, "not in the table");
}

static void gzip_joins_members(void) {
  uint8_t members[200] = {0};
  struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(6);
  size_t size = libdeflate_gzip_compress(compressor, "first ", 6, members, 90);
  size += libdeflate_gzip_compress(compressor, "second", 6, members + size, 90);
  libdeflate_free_compressor(compressor);
  dt_step step = {.codec = DT_CODEC_GZIP};
  CHECK(decodes(step, (dt_bytes){members, size + 5}, TEXT("first second")));
  CHECK_FAILS(run(step, (dt_bytes){members, size}, 11), DT_CORRUPT, "more than");
  CHECK_FAILS(run(step, (dt_bytes){members, size - 1}, 12), DT_CORRUPT, "damaged");
}

static void bytewise_codecs(void) {
  CHECK(decodes((dt_step){.codec = DT_CODEC_REVERSE_BITS}, TEXT("\x01\xc8\x5f"), TEXT("\x80\x13\xfa")));
  CHECK(decodes((dt_step){.codec = DT_CODEC_DEFLATE}, TEXT("\x01\x02\x00\xfd\xffhi"), TEXT("hi")));

  dt_step base64 = {.codec = DT_CODEC_BASE64};
  CHECK(decodes(base64, TEXT(" Zm9v\r\n\tYg=="), TEXT("foob")));
  CHECK(decodes(base64, TEXT("Zg==+/8"), TEXT("f\xfb\xff")));
  CHECK_FAILS(run(base64, TEXT("Zm*v"), 9), DT_CORRUPT, "stray");
  CHECK_FAILS(run(base64, TEXT("Zm9v"), 2), DT_CORRUPT, "more than");

  CHECK(dt_crc32(dt_crc32(0, TEXT("1")), TEXT("23456789")) == 0xcbf43926);
  dt_step crc = {.codec = DT_CODEC_CRC32C};
  CHECK(decodes(crc, TEXT("123456789\x83\x92\x06\xe3"), TEXT("123456789")));
  CHECK_FAILS(run(crc, TEXT("123456780\x83\x92\x06\xe3"), 9), DT_CORRUPT, "checksum");
  CHECK_FAILS(run(crc, TEXT("123"), 9), DT_CORRUPT, "too short");

  dt_step packbits = {.codec = DT_CODEC_PACKBITS};
  CHECK(decodes(packbits, TEXT("\xfex\x80\x01yz"), TEXT("xxxyz")));
  CHECK(decodes(packbits, TEXT("\x81x"), TEXT("xx")));
  CHECK(run(packbits, TEXT("\x05yz"), 9) == DT_OK && gave(TEXT("yz")));
}

static void reordering_codecs(void) {
  dt_step unshuffle = {.codec = DT_CODEC_UNSHUFFLE, .element_bytes = 3};
  CHECK(decodes(unshuffle, TEXT("adbecf"), TEXT("abcdef")));
  CHECK_FAILS(run(unshuffle, TEXT("adbe"), 9), DT_CORRUPT, "whole number");

  dt_step transpose = {.codec = DT_CODEC_TRANSPOSE, .transpose = {{2, 1, 3, 2}, {2, 3, 1, 0}, 4, 1}};
  CHECK(decodes(transpose, TEXT("abcdefghijkl"), TEXT("agbhcidjekfl")));
  CHECK_FAILS(run(transpose, TEXT("abcdefghijk"), 12), DT_CORRUPT, "instead of 12");
  transpose.transpose.order[0] = 3;
  CHECK_FAILS(run(transpose, TEXT("abcdefghijkl"), 12), DT_CORRUPT, "impossible");
}

static void delta_converts_types(void) {
  dt_step step = {.codec = DT_CODEC_DELTA, .delta = {DT_SIGNED, 1, 0, DT_UNSIGNED, 2, 1}};
  CHECK(decodes(step, TEXT("\x7f\x7f\x7f\xfe"), TEXT("\0\x7f\0\xfe\x01\x7d\x01\x7b")));
  step = (dt_step){.codec = DT_CODEC_DELTA, .delta = {DT_UNSIGNED, 2, 1, DT_UNSIGNED, 2, 0}};
  CHECK(decodes(step, TEXT("\xff\xfe\0\x03"), TEXT("\xfe\xff\x01\0")));
  /* As float16, 2048 + 1 rounds back to 2048, and 2048 + 3 to 2052. */
  step = (dt_step){.codec = DT_CODEC_DELTA, .delta = {DT_FLOAT, 2, 1, DT_FLOAT, 2, 1}};
  CHECK(decodes(step, TEXT("\x68\0\x3c\0\x42\0"), TEXT("\x68\0\x68\0\x68\x02")));
  step.delta.decoded_kind = DT_SIGNED;
  CHECK_FAILS(run(step, TEXT("\0\0"), 2), DT_UNSUPPORTED, "delta");
}

int main(void) {
  lzw_reads_both_styles();
  lzw_refuses_damage();
  gzip_joins_members();
  bytewise_codecs();
  reordering_codecs();
  delta_converts_types();
  return 0;
}
