/* Runs natively, and in wasm, where the coding passes are our own. */
#include "jpeg2000_streams.h"

#include "codecs/codecs.h"

/* Offsets in a codestream of one component. */
enum { SIZ_WIDTH = 8, SIZ_TILE_WIDTH = 24, SIZ_BITS = 42, COD_LAYERS = 51, COD_BLOCK_SIZE = 55 };

static const jpeg2000_style GREY = {.width = 40, .height = 30, .components = 1, .bits = 8};
static const int32_t STORED[] = {125, 104, 150}, CONVERTED[] = {156, 118, 82};

static dt_buffer stream;
static dt_chunk chunk;
static dt_step step;
static uint32_t output[1 << 16];

static void begin(jpeg2000_style style, dt_color_claim claim) {
  dt_buffer_free(&stream);
  stream = write_jpeg2000(style);
  chunk = (dt_chunk){style.width,
                     style.height,
                     1,
                     style.components,
                     style.width,
                     style.height,
                     .bits = (uint8_t)style.bits,
                     .kind = style.is_signed ? DT_SIGNED : DT_UNSIGNED};
  step = (dt_step){.jpeg2000.color = claim};
}

static dt_status decode(void) {
  size_t size = 0;
  CHECK_OK(dt_chunk_decoded_bytes(&chunk, &size));
  dt_codec_call call = {&chunk, &step, {0}, {stream.data, stream.size}, (uint8_t *)output, sizeof output, 0};
  dt_status status = dt_decode_jpeg2000(&call);
  CHECK(status != DT_OK || call.size == size);
  return status;
}

static int32_t decoded(size_t index) {
  const void *values = output;
  if (chunk.bits > 16)
    return ((const int32_t *)values)[index];
  if (chunk.kind == DT_SIGNED)
    return chunk.bits > 8 ? ((const int16_t *)values)[index] : ((const int8_t *)values)[index];
  return chunk.bits > 8 ? ((const uint16_t *)values)[index] : ((const uint8_t *)values)[index];
}

static uint32_t covering_sample(uint32_t pixel, uint32_t origin, uint32_t spacing) {
  uint32_t first = (uint32_t)dt_ceil_div(origin, spacing);
  return DT_MAX((origin + pixel) / spacing, first) - first;
}

static void check_samples(const jpeg2000_style *style) {
  CHECK_OK(decode());
  size_t index = 0;
  for (uint32_t y = 0; y < chunk.keep_height; y++)
    for (uint32_t x = 0; x < chunk.keep_width; x++)
      for (uint32_t i = 0; i < chunk.samples; i++)
        CHECK(decoded(index++) ==
              sample_at(style, i, covering_sample(x, style->origin, spacing_of(i, style->chroma_x)),
                        covering_sample(y, style->origin, spacing_of(i, style->chroma_y))));
}

static bool is_flat(const int32_t *color) {
  CHECK_OK(decode());
  for (size_t i = 0; i < (size_t)chunk.keep_width * chunk.keep_height * chunk.samples; i++)
    if (decoded(i) != color[i % chunk.samples])
      return false;
  return true;
}

static void test_random_layouts_are_lossless(void) {
  uint32_t random = 7;
  for (int i = 0; i < 120; i++) {
    jpeg2000_style style = {.block_side = 8 << i % 4, .layers = 1 + i % 3, .tile_side = i % 5 ? 0 : 48};
    style.width = 16 + next_random(&random) % 70;
    style.height = 16 + next_random(&random) % 30;
    style.components = 1 + next_random(&random) % 5;
    style.bits = 2 + next_random(&random) % 21;
    style.is_signed = next_random(&random) % 2;
    style.origin = style.tile_side ? 0 : next_random(&random) % 4;
    style.transform = style.components >= 3 && i % 7 < 3;
    style.chroma_x = style.transform ? 1 : 1 + next_random(&random) % 3;
    style.chroma_y = style.transform ? 1 : 1 + next_random(&random) % 2;
    begin(style, DT_CLAIM_NONE);
    chunk.keep_width -= next_random(&random) % 3;
    chunk.keep_height -= next_random(&random) % 3;
    check_samples(&style);
  }
}

/* Bypass, context reset, termination, vertical causality, predictable termination and segmentation symbols.
 */
static void test_every_block_style_is_lossless(void) {
  for (int i = 0; i < 64; i++) {
    jpeg2000_style style = {100,         70 + (uint32_t)i % 8, 1, 12, .block_style = i,
                            .layers = 2, .resolutions = 2};
    begin(style, DT_CLAIM_NONE);
    check_samples(&style);
  }
}

static void test_one_bit(void) {
  const jpeg2000_style style = {16, 16, 1, 1, .flat = (const int32_t[]){1}};
  begin(style, DT_CLAIM_NONE);
  CHECK(is_flat(style.flat));
}

static void test_color_is_converted_once(void) {
  static const struct {
    dt_color_claim claim;
    bool transform;
    uint32_t chroma_x;
    const char *comment;
    const int32_t *expected;
  } WRITERS[] = {
      {DT_CLAIM_YCBCR, false, 1, NULL, CONVERTED}, /* Aperio's 33003 */
      {DT_CLAIM_RGB, false, 2, NULL, CONVERTED},   /* the same, copied into another container */
      {DT_CLAIM_YCBCR, true, 1, NULL, STORED},     /* a tag that describes the transform */
      {DT_CLAIM_RGB, true, 1, NULL, STORED},       /* Aperio's 33005 */
      {DT_CLAIM_RGB, false, 1, NULL, STORED},
      {DT_CLAIM_YCBCR_IF_LIBVIPS, true, 1, NULL, CONVERTED},                          /* libvips's 33004 */
      {DT_CLAIM_YCBCR_IF_LIBVIPS, true, 1, "Created by: JJ2000 version 4.1", STORED}, /* Bio-Formats' */
      {DT_CLAIM_YCBCR_IF_LIBVIPS, false, 1, NULL, STORED},
      {DT_CLAIM_RGB_UNLESS_LIBVIPS, true, 1, NULL, STORED}, /* tifffile's */
      {DT_CLAIM_RGB_UNLESS_LIBVIPS, false, 2, NULL, CONVERTED},
  };
  for (size_t i = 0; i < DT_COUNT(WRITERS); i++) {
    begin((jpeg2000_style){17, 16, 3, 8, .chroma_x = WRITERS[i].chroma_x, .transform = WRITERS[i].transform,
                           .flat = STORED, .comment = WRITERS[i].comment},
          WRITERS[i].claim);
    CHECK(is_flat(WRITERS[i].expected));
  }
  begin((jpeg2000_style){16, 16, 4, 16, .flat = (const int32_t[]){60000, 22768, 42768, 7}}, DT_CLAIM_YCBCR);
  CHECK(is_flat((const int32_t[]){65535, 56300, 42280, 7}));
}

/* Makes a JP2 file of the codestream, with one box in its header. */
static void wrap(const char *box, size_t box_bytes) {
  dt_buffer file = {0};
  const uint8_t header_bytes[] = {0, 0, 0, (uint8_t)(8 + box_bytes)};
  CHECK_OK(dt_buffer_append(&file, "\0\0\0\x0cjP  \r\n\x87\n", 12));
  CHECK_OK(dt_buffer_append(&file, header_bytes, 4));
  CHECK_OK(dt_buffer_append(&file, "jp2h", 4));
  CHECK_OK(dt_buffer_append(&file, box, box_bytes));
  CHECK_OK(dt_buffer_append(&file, "\0\0\0\0jp2c", 8));
  CHECK_OK(dt_buffer_append(&file, stream.data, stream.size));
  dt_buffer_free(&stream);
  stream = file;
}

static void test_jp2_boxes(void) {
  const jpeg2000_style style = {16, 16, 3, 8, .flat = STORED};
  begin(style, DT_CLAIM_RGB);
  wrap("\0\0\0\17colr\1\0\0\0\0\0\22", 15);
  CHECK(is_flat(CONVERTED));
  begin(style, DT_CLAIM_RGB);
  wrap("\0\0\0\34cdef\0\3\0\0\0\0\0\3\0\1\0\0\0\2\0\2\0\0\0\1", 28);
  CHECK(is_flat((const int32_t[]){150, 104, 125}));
  begin(style, DT_CLAIM_RGB);
  wrap("\0\0\0\10pclr", 8);
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "palette");
}

static void test_reduced_resolutions(void) {
  begin((jpeg2000_style){45, 30, 3, 8, .chroma_x = 2, .flat = STORED}, DT_CLAIM_RGB);
  step.jpeg2000.reduce = 2;
  CHECK_FAILS(decode(), DT_CORRUPT, "12 x 8 pixels");
  chunk.width = chunk.keep_width = 12;
  chunk.height = chunk.keep_height = 8;
  CHECK(is_flat(CONVERTED));
  step.jpeg2000.reduce = 3;
  CHECK_FAILS(decode(), DT_CORRUPT, "2 reduced resolutions");
}

static void test_every_truncation_is_noticed(void) {
  jpeg2000_style style = GREY;
  style.tile_side = 24;
  style.split_tiles = true;
  begin(style, DT_CLAIM_NONE);
  stream.size -= 2; /* only the end marker */
  check_samples(&style);
  while (stream.size-- > 1) {
    CHECK(decode() == DT_CORRUPT);
    if (memcmp(stream.data + stream.size, "\xff\x90", 2) != 0)
      continue;
    stream.data[stream.size + 1] = 0xd9; /* whole tile parts are missing, and yet it ends properly */
    stream.size += 2;
    CHECK(decode() == DT_CORRUPT);
    stream.size -= 2;
  }
}

static void test_last_part_without_a_size(void) {
  begin(GREY, DT_CLAIM_NONE);
  size_t at = 0;
  while (memcmp(stream.data + at, "\xff\x90", 2) != 0)
    at++;
  memset(stream.data + at + 6, 0, 4);
  CHECK_OK(dt_buffer_append(&stream, "\0", 1));
  check_samples(&GREY);
  stream.size -= 10;
  CHECK_FAILS(decode(), DT_CORRUPT, "truncated");
}

static void test_headers_are_checked_against_the_chunk(void) {
  begin(GREY, DT_CLAIM_NONE);
  chunk.samples = 3;
  CHECK_FAILS(decode(), DT_CORRUPT, "1 components");
  chunk.samples = 1;
  stream.data[SIZ_BITS] = 15;
  CHECK_FAILS(decode(), DT_CORRUPT, "16 bits");
  stream.data[SIZ_BITS] = 31;
  CHECK_FAILS(decode(), DT_UNSUPPORTED, "31 bits");
  stream.data[SIZ_BITS] = 7;
  static const uint8_t HUGE_SIZE[] = {0, 0, 0x40, 0, 0, 0, 0x40, 0};
  memcpy(stream.data + SIZ_WIDTH, HUGE_SIZE, sizeof HUGE_SIZE);
  CHECK_FAILS(decode(), DT_LIMIT, "too many tiles");
  memcpy(stream.data + SIZ_TILE_WIDTH, HUGE_SIZE, sizeof HUGE_SIZE);
  CHECK_FAILS(decode(), DT_CORRUPT, "16384 x 16384 pixels");
  stream.data[COD_LAYERS] = 0xff;
  CHECK_FAILS(decode(), DT_LIMIT, "layers");
  stream.data[COD_LAYERS] = 0;
  memset(stream.data + COD_BLOCK_SIZE, 0, 2);
  CHECK_FAILS(decode(), DT_LIMIT, "code blocks");
  stream.data[1] = 0;
  CHECK_FAILS(decode(), DT_CORRUPT, "not JPEG 2000");
}

int main(void) {
  test_random_layouts_are_lossless();
  test_every_block_style_is_lossless();
  test_one_bit();
  test_color_is_converted_once();
  test_jp2_boxes();
  test_reduced_resolutions();
  test_every_truncation_is_noticed();
  test_last_part_without_a_size();
  test_headers_are_checked_against_the_chunk();
  dt_buffer_free(&stream);
  return 0;
}
