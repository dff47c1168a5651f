/* Runs natively, and in wasm, where it compares the SIMD routines with libjpeg-turbo's scalar ones. */
#include "jpeg_streams.h"

#include "codecs/codecs.h"

enum { SOF0 = 0xc0, DHT = 0xc4, RST0 = 0xd0, SOS = 0xda, DQT = 0xdb, GUARD = 0xa5 };

static const jpeg_style TILE = {.width = 64, .height = 48, .components = 3};

/* One stream and how it is decoded; tests bend the parts. */
typedef struct trial {
  jpeg_style style;
  dt_buffer stream;
  dt_bytes extra, input;
  dt_chunk chunk;
  dt_step step;
} trial;

static trial current;
static uint8_t output[1 << 20];

static void begin(jpeg_style style, dt_color_claim claim) {
  dt_buffer_free(&current.stream);
  dt_buffer stream = write_jpeg(style);
  current = (trial){.style = style, .stream = stream, .input = {stream.data, stream.size}};
  current.chunk = (dt_chunk){.planes = 1, .samples = style.components, .bits = 8};
  current.chunk.width = current.chunk.keep_width = style.width;
  current.chunk.height = current.chunk.keep_height = style.height;
  current.step.jpeg.color = claim;
}

/* Replaces `removed` bytes of the stream at `offset`. */
static void splice(size_t offset, size_t removed, const void *added, size_t added_bytes) {
  dt_buffer old = current.stream;
  current.stream = (dt_buffer){0};
  CHECK_OK(dt_buffer_append(&current.stream, old.data, offset));
  CHECK_OK(dt_buffer_append(&current.stream, added, added_bytes));
  CHECK_OK(dt_buffer_append(&current.stream, old.data + offset + removed, old.size - offset - removed));
  current.input = (dt_bytes){current.stream.data, current.stream.size};
  dt_buffer_free(&old);
}

static dt_status decode(void) {
  size_t size = (size_t)current.chunk.keep_width * current.chunk.keep_height * current.chunk.samples;
  CHECK(size < sizeof output);
  memset(output, GUARD, size + 1);
  dt_codec_call call = {&current.chunk, &current.step, current.extra, current.input, output, size, 0};
  dt_status status = dt_decode_jpeg(&call);
  CHECK(output[size] == GUARD && (status != DT_OK || call.size == size));
  return status;
}

/* Whether it decodes to the part of libjpeg's picture that starts at (x, y). */
static bool matches_at(size_t x, size_t y) {
  CHECK_OK(decode());
  dt_buffer expected = expected_pixels(current.style);
  CHECK(expected.data);
  size_t samples = current.chunk.samples, row_bytes = current.chunk.keep_width * samples;
  bool same = true;
  for (size_t row = 0; row < current.chunk.keep_height; row++)
    same &= !memcmp(output + row * row_bytes, expected.data + ((y + row) * current.style.width + x) * samples,
                    row_bytes);
  dt_buffer_free(&expected);
  return same;
}

static bool matches(void) {
  return matches_at(0, 0);
}

static void test_random_styles_equal_libjpeg(void) {
  static const int SAMPLINGS[][2] = {{1, 1}, {2, 1}, {2, 2}, {2, 2}, {1, 2}, {4, 1}, {3, 2}};
  uint32_t random = 1;
  for (int i = 0; i < 600; i++) {
    jpeg_style style = {.components = i % 3 ? 3 : 1 + next_random(&random) % 4};
    style.width = 1 + next_random(&random) % 100;
    style.height = 1 + next_random(&random) % 40;
    style.pattern = (pattern)(next_random(&random) % 4);
    style.quality = i % 5 ? 5 + (int)(next_random(&random) % 96) : 100;
    memcpy(style.sampling, SAMPLINGS[next_random(&random) % DT_COUNT(SAMPLINGS)], sizeof style.sampling);
    style.restart_mcus = next_random(&random) % 3 ? 0 : 1 + next_random(&random) % 5;
    style.progressive = i % 7 == 0;
    style.scan_per_component = i % 7 == 1;
    style.arithmetic = i % 11 == 0;
    style.optimized = i % 2 && !style.arithmetic;
    if (i % 4 == 0 && style.components >= 3)
      style.stored = style.components == 3 ? JCS_RGB : JCS_YCCK;
    begin(style, style.components == 3 ? DT_CLAIM_RGB : DT_CLAIM_NONE);
    CHECK(matches());
    current.chunk.keep_width = 1 + next_random(&random) % style.width;
    current.chunk.keep_height = 1 + next_random(&random) % style.height;
    CHECK(matches());
  }
}

static void test_streams_longer_than_the_bit_queue(void) {
  for (pattern kind = SMOOTH; kind <= FLAT; kind++) {
    begin((jpeg_style){.width = 512, .height = 256, .components = 3, .pattern = kind, .quality = 100},
          DT_CLAIM_YCBCR);
    CHECK(matches());
  }
}

static void test_color_is_converted_once(void) {
  static const struct {
    J_COLOR_SPACE stored;
    int sampling;
    bool unmarked;
    dt_color_claim claim;
  } WRITERS[] = {
      {JCS_YCbCr, 2, true, DT_CLAIM_YCBCR}, /* libtiff */
      {JCS_YCbCr, 1, true, DT_CLAIM_YCBCR}, /* NDPI */
      {JCS_YCbCr, 2, false, DT_CLAIM_RGB},  /* Bio-Formats */
      {JCS_YCbCr, 1, false, DT_CLAIM_RGB},  {JCS_YCbCr, 2, true, DT_CLAIM_RGB},
      {JCS_YCbCr, 1, false, DT_CLAIM_NONE}, {JCS_RGB, 1, true, DT_CLAIM_RGB}, /* Aperio */
      {JCS_RGB, 1, true, DT_CLAIM_NONE},    {JCS_RGB, 1, false, DT_CLAIM_YCBCR},
      {JCS_RGB, 2, false, DT_CLAIM_YCBCR},
  };
  for (size_t i = 0; i < DT_COUNT(WRITERS); i++) {
    jpeg_style style = TILE;
    style.stored = WRITERS[i].stored;
    style.sampling[0] = style.sampling[1] = WRITERS[i].sampling;
    style.unmarked = WRITERS[i].unmarked;
    begin(style, WRITERS[i].claim);
    CHECK(matches());
  }
}

static void test_ycbcr_with_alpha(void) {
  jpeg_style style = {.width = 16, .height = 16, .components = 4, .stored = JCS_YCCK, .unmarked = true};
  begin(style, DT_CLAIM_RGB);
  CHECK_OK(decode());
  dt_buffer inks = expected_pixels(style);
  for (size_t i = 0; i < inks.size; i++)
    CHECK(output[i] == (i % 4 == 3 ? inks.data[i] : 255 - inks.data[i]));
  dt_buffer_free(&inks);
}

static void test_grey_tile_in_a_color_image(void) {
  jpeg_style style = {.width = 20, .height = 9, .components = 1};
  begin(style, DT_CLAIM_YCBCR);
  current.chunk.samples = 3;
  CHECK_OK(decode());
  dt_buffer grey = expected_pixels(style);
  for (size_t i = 0; i < 3 * grey.size; i++)
    CHECK(output[i] == grey.data[i / 3]);
  dt_buffer_free(&grey);
}

static void test_separate_tables(void) {
  dt_buffer tables = {0};
  jpeg_style style = TILE;
  style.tables = &tables;
  begin(style, DT_CLAIM_YCBCR);
  CHECK_FAILS(decode(), DT_CORRUPT, "table");
  current.extra = (dt_bytes){tables.data, tables.size};
  CHECK(matches());
  current.extra.size -= 2; /* no end marker */
  CHECK(matches());
  current.extra.size--;
  CHECK_FAILS(decode(), DT_CORRUPT, "truncated");

  begin(TILE, DT_CLAIM_YCBCR);
  memset(tables.data, 0, tables.size);
  current.extra = (dt_bytes){tables.data, tables.size};
  CHECK(matches());
  dt_buffer_free(&tables);
}

/* The offset after `count` restart markers. */
static size_t interval_offset(int count) {
  size_t offset = scan_offset(current.stream);
  for (int i = 0; i < count; i++)
    offset = find_marker(current.stream, offset, (uint8_t)(RST0 + i % 8)) + 2;
  return offset;
}

static void select_intervals(int first, int end) {
  current.step.jpeg.headless = true;
  current.extra = (dt_bytes){current.stream.data, scan_offset(current.stream)};
  current.input =
      (dt_bytes){current.stream.data + interval_offset(first), interval_offset(end) - interval_offset(first)};
}

static void test_headless_intervals(void) {
  jpeg_style style = {.width = 64, .height = 128, .components = 3, .sampling = {1, 1}, .restart_mcus = 4};
  begin(style, DT_CLAIM_YCBCR);
  memset(current.stream.data + find_marker(current.stream, 0, SOF0) + 5, 0, 4); /* as past 65,535 pixels */
  select_intervals(11, 12);
  current.chunk.width = current.chunk.keep_width = 32;
  current.chunk.height = current.chunk.keep_height = 8;
  CHECK(matches_at(32, 40));
  current.input.size -= 2; /* without its closing marker */
  CHECK(matches_at(32, 40));
  current.input = (dt_bytes){current.input.data - 2, current.input.size + 2}; /* with the opening one */
  CHECK(matches_at(32, 40));
  current.input.size -= 3;
  CHECK_FAILS(decode(), DT_CORRUPT, "premature end");

  select_intervals(6, 26);
  current.chunk.width = current.chunk.keep_width = 64;
  current.chunk.height = current.chunk.keep_height = 80;
  CHECK(matches_at(0, 24));
  current.stream.data[interval_offset(9) - 1]++;
  CHECK_FAILS(decode(), DT_CORRUPT, "instead of RST");
  current.chunk.width = 70000;
  CHECK_FAILS(decode(), DT_LIMIT, "65500");
}

static void test_every_truncation_is_noticed(void) {
  for (int variant = 0; variant < 5; variant++) {
    begin((jpeg_style){.width = 24,
                       .height = 20,
                       .components = 3,
                       .restart_mcus = variant == 1,
                       .progressive = variant == 2,
                       .arithmetic = variant == 3,
                       .scan_per_component = variant == 4},
          DT_CLAIM_YCBCR);
    for (current.input.size = 0; current.input.size < current.stream.size - 2; current.input.size++)
      CHECK(decode() == DT_CORRUPT);
  }
}

static void test_damage_is_noticed(void) {
  jpeg_style style = TILE;
  style.pattern = NOISE;
  begin(style, DT_CLAIM_YCBCR);
  size_t middle = current.stream.size / 2;
  splice(middle, 400, "", 0);
  CHECK_FAILS(decode(), DT_CORRUPT, "JPEG");

  begin(style, DT_CLAIM_YCBCR);
  splice(middle, 0, "\xff\0\xff\0\xff\0\xff\0\xff\0\xff\0", 12); /* no code is all ones */
  CHECK_FAILS(decode(), DT_CORRUPT, "bad Huffman code");

  begin(style, DT_CLAIM_YCBCR);
  splice(current.stream.size - 2, 0, "a whole block too many", 22);
  CHECK_FAILS(decode(), DT_CORRUPT, "22 extraneous bytes");

  style.quality = 100;
  begin(style, DT_CLAIM_YCBCR);
  memset(current.stream.data + middle, 0, current.stream.size - middle); /* an unfinished download */
  CHECK_FAILS(decode(), DT_CORRUPT, "JPEG");

  style.scan_per_component = true;
  begin(style, DT_CLAIM_YCBCR);
  size_t second_scan = find_marker(current.stream, scan_offset(current.stream), DHT);
  splice(second_scan, current.stream.size - 2 - second_scan, "", 0);
  CHECK_FAILS(decode(), DT_CORRUPT, "no scan for component 1");
}

/* A grey block under the standard tables, whose AC codes are `ones` times a 1 and then the bits in `rest`. */
static void begin_block(int ones, const char *rest) {
  begin((jpeg_style){.width = 8, .height = 8, .components = 1, .quality = 90}, DT_CLAIM_NONE);
  size_t start = scan_offset(current.stream), ones_end = 2 + 3 * (size_t)ones,
         count = ones_end + strlen(rest);
  splice(start, current.stream.size - 2 - start, "", 0);
  uint8_t byte = 0;
  for (size_t i = 0; i < count || i % 8; i++) {
    byte =
        (uint8_t)(byte << 1 | (i < ones_end ? i % 3 == 1 && i > 1 : i >= count || rest[i - ones_end] == '1'));
    if (i % 8 == 7)
      splice(current.stream.size - 2, 0, (uint8_t[]){byte, 0}, byte == 0xff ? 2 : 1);
  }
}

static bool matches_libjpeg(void) {
  CHECK_OK(decode());
  dt_buffer expected = read_by_libjpeg(current.stream);
  bool same = expected.size == DCTSIZE2 && !memcmp(output, expected.data, DCTSIZE2);
  dt_buffer_free(&expected);
  return same;
}

/* One lookup may hold two symbols, of which either can end the block or overshoot it. */
static void test_ends_of_a_block(void) {
  static const struct {
    const char *bits;
    int step;
  } ENDINGS[] = {{"11001", 2},
                 {"0111"
                  "11001",
                  3},
                 {"11001"
                  "000",
                  3},
                 {"111001"
                  "000",
                  4},
                 {"1111111110000101"
                  "101010",
                  2}};
  for (size_t i = 0; i < DT_COUNT(ENDINGS); i++) {
    for (int lead = 0; lead < 2; lead++) {
      char rest[64];
      /* A symbol too long to share a lookup shifts the pairs after it. */
      (void)snprintf(rest, sizeof rest, "%s%s",
                     lead ? "1111000"
                            "101010"
                          : "",
                     ENDINGS[i].bits);
      int ones = 63 - lead - ENDINGS[i].step;
      begin_block(ones, rest);
      CHECK(matches_libjpeg());
    }
  }
  for (int ones = 0; ones < 63; ones++) {
    begin_block(ones, "1010");
    CHECK(matches_libjpeg());
  }
  static const struct {
    int ones;
    const char *bits;
  } OVERSHOOTS[] = {{62, "11001"
                         "001"},
                    {62, "11001"
                         "1010"},
                    {61, "111001"
                         "001"},
                    {60, "001"
                         "111001"},
                    {48, "11111111001"},
                    {62, "1111111110000101"
                         "101010"}};
  for (size_t i = 0; i < DT_COUNT(OVERSHOOTS); i++) {
    begin_block(OVERSHOOTS[i].ones, OVERSHOOTS[i].bits);
    CHECK_FAILS(decode(), DT_CORRUPT, "bad Huffman code");
  }
}

/* No picture of 8 bits needs one, but a table may give a short code a value of 15 bits. */
static void test_symbols_too_long_for_a_lookup(void) {
  for (int ones = 0; ones < 4; ones++) {
    begin_block(ones, "111110110"
                      "100000000000101"
                      "111110110"
                      "011111111111001"
                      "001"
                      "1010");
    size_t ac_table = find_marker(current.stream, find_marker(current.stream, 0, DHT) + 2, DHT);
    uint8_t *meaning = memchr(current.stream.data + ac_table + 21, 0x71, 162);
    CHECK(meaning);
    *meaning = 0x0f;
    CHECK(matches_libjpeg());
  }
}

static void test_harmless_faults_pass(void) {
  static const uint8_t ZEROS[100] = {0};
  begin(TILE, DT_CLAIM_YCBCR);
  current.input.size -= 2; /* no end marker */
  CHECK(matches());
  splice(current.stream.size - 2, 0, ZEROS, sizeof ZEROS);
  CHECK(matches());
  splice(current.stream.size - 1, 0, "\xff\xff", 2); /* fill bytes before a marker */
  splice(current.stream.size, 0, "trailing junk", 13);
  splice(find_marker(current.stream, 0, DQT), 0, "junk", 4);
  static const char JPEG_XT_BOX[] = "\xff\xeb\0\x12JP\0\1\0\0\0\1\xff\xc3\0\x08RESI";
  splice(2, 0, JPEG_XT_BOX, sizeof JPEG_XT_BOX - 1);
  current.stream.data[scan_offset(current.stream) - 2] = 0; /* the spectral selection, which is unused */
  CHECK(matches());
}

static void test_refusals_name_their_cause(void) {
  begin(TILE, DT_CLAIM_YCBCR);
  uint8_t *frame = current.stream.data + find_marker(current.stream, 0, SOF0);
  frame[1] = 0xc3;
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "lossless JPEG");
  frame[1] = 0xc5;
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "hierarchical JPEG");
  frame[1] = 0xf7;
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "JPEG-LS");
  frame[1] = 0xc1;
  frame[4] = 12;
  CHECK_FAILS(decode(), DT_CORRUPT, "12-bit");
  current.chunk.bits = 12;
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "12-bit");
  frame[4] = current.chunk.bits = 8;
  current.chunk.samples = 1;
  CHECK_FAILS(decode(), DT_CORRUPT, "3 components");
  current.chunk.samples = 3;
  current.chunk.width = current.chunk.keep_width = 65;
  CHECK_FAILS(decode(), DT_CORRUPT, "64 x 48 pixels");
  memset(frame + 5, 0xea, 4);
  CHECK_FAILS(decode(), DT_CORRUPT, "60138 x 60138 pixels");
  current.stream.data[0] = 0;
  CHECK_FAILS(decode(), DT_CORRUPT, "not JPEG");
}

static void test_scans_are_limited(void) {
  jpeg_style style = TILE;
  style.scan_per_component = true;
  begin(style, DT_CLAIM_YCBCR);
  size_t start = find_marker(current.stream, 0, SOS), end = find_marker(current.stream, start, DHT);
  for (int i = 0; i < 100; i++)
    splice(start, 0, current.stream.data + start, end - start);
  CHECK_FAILS(decode(), DT_LIMIT, "100 scans");
}

int main(void) {
  test_random_styles_equal_libjpeg();
  test_streams_longer_than_the_bit_queue();
  test_color_is_converted_once();
  test_ycbcr_with_alpha();
  test_grey_tile_in_a_color_image();
  test_separate_tables();
  test_headless_intervals();
  test_every_truncation_is_noticed();
  test_damage_is_noticed();
  test_ends_of_a_block();
  test_symbols_too_long_for_a_lookup();
  test_harmless_faults_pass();
  test_refusals_name_their_cause();
  test_scans_are_limited();
  dt_buffer_free(&current.stream);
  return 0;
}
