/* From the tags of a page to the description of its chunks. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/codec.h"
#include "containers/tiff/internal.h"

enum { NO_CODEC = DT_CODEC_COUNT, UNSUPPORTED, FILL_LOWEST_BIT_FIRST = 2, LERC_ZLIB = 1, LERC_ZSTD = 2 };

typedef struct compression {
  uint16_t code;
  uint8_t codec;
  const char *name;
} compression;

static const compression COMPRESSIONS[] = {
    {1, NO_CODEC, "none"},
    {2, DT_CODEC_LIBTIFF, "CCITT RLE"},
    {3, DT_CODEC_LIBTIFF, "CCITT Group 3"},
    {4, DT_CODEC_LIBTIFF, "CCITT Group 4"},
    {5, DT_CODEC_LZW, "LZW"},
    {6, DT_CODEC_JPEG, "old-style JPEG"},
    {7, DT_CODEC_JPEG, "JPEG"},
    {8, DT_CODEC_ZLIB, "Deflate"},
    {9, UNSUPPORTED, "JBIG"},
    {10, UNSUPPORTED, "JBIG"},
    {22610, DT_CODEC_JPEGXR, "JPEG XR"},
    {32766, DT_CODEC_LIBTIFF, "NeXT"},
    {32771, DT_CODEC_LIBTIFF, "CCITT RLE"},
    {32773, DT_CODEC_PACKBITS, "PackBits"},
    {32809, DT_CODEC_LIBTIFF, "ThunderScan"},
    {32909, UNSUPPORTED, "PixarLog"},
    {32946, DT_CODEC_ZLIB, "Deflate"},
    {33003, DT_CODEC_JPEG2000, "JPEG 2000"},
    {33004, DT_CODEC_JPEG2000, "JPEG 2000"},
    {33005, DT_CODEC_JPEG2000, "JPEG 2000"},
    {33007, DT_CODEC_JPEG, "JPEG"},
    {34661, UNSUPPORTED, "JBIG"},
    {34676, UNSUPPORTED, "SGI LogLuv"},
    {34677, UNSUPPORTED, "SGI LogLuv"},
    {34712, DT_CODEC_JPEG2000, "JPEG 2000"},
    {34887, DT_CODEC_LERC, "LERC"},
    {34892, DT_CODEC_JPEG, "JPEG"},
    {34925, DT_CODEC_XZ, "LZMA"},
    {34926, DT_CODEC_ZSTD, "Zstandard"},
    {34927, DT_CODEC_WEBP, "WebP"},
    {34933, DT_CODEC_PNG, "PNG"},
    {34934, DT_CODEC_JPEGXR, "JPEG XR"},
    {50000, DT_CODEC_ZSTD, "Zstandard"},
    {50001, DT_CODEC_WEBP, "WebP"},
    {50002, DT_CODEC_JPEGXL, "JPEG XL"},
    {50013, DT_CODEC_ZLIB, "Deflate"},
    {52546, DT_CODEC_JPEGXL, "JPEG XL"},
};

static compression compression_of(const dt_page *page) {
  for (size_t i = 0; i < DT_COUNT(COMPRESSIONS); i++) {
    if (COMPRESSIONS[i].code == page->compression)
      return COMPRESSIONS[i];
  }
  return (compression){.codec = UNSUPPORTED, .name = "unknown"};
}

const char *dt_page_compression_name(const dt_page *page) {
  return compression_of(page).name;
}

static dt_codec jpeg_codec(const dt_page *page) {
  return page->bits > 8 ? DT_CODEC_JPEG12 : DT_CODEC_JPEG;
}

const char *dt_page_codec_module(const dt_page *page) {
  dt_codec codec = compression_of(page).codec;
  return dt_codec_module(codec == DT_CODEC_JPEG ? jpeg_codec(page) : codec);
}

static bool is_picture(uint32_t codec) {
  return codec >= DT_CODEC_FIRST_PICTURE && codec < DT_CODEC_COUNT;
}

bool dt_page_is_color(const dt_page *page) {
  switch (page->photometric) {
  case PHOTOMETRIC_RGB:
  case PHOTOMETRIC_YCBCR:
  case PHOTOMETRIC_CIELAB:
  case PHOTOMETRIC_ICCLAB:
    return page->samples >= 3;
  case PHOTOMETRIC_INKS:
    return page->samples >= 4 && !page->details->has_other_inks;
  default:
    return false;
  }
}

static bool is_ycbcr(const dt_page *page) {
  return page->photometric == PHOTOMETRIC_YCBCR && page->samples >= 3;
}

static dt_sample_kind sample_kind(const dt_page *page) {
  if (page->sample_format == SAMPLE_FLOAT)
    return DT_FLOAT;
  return page->sample_format == SAMPLE_SIGNED ? DT_SIGNED : DT_UNSIGNED;
}

static dt_status check_geometry(const dt_page *page) {
  if (page->details->is_truncated)
    return dt_fail(DT_CORRUPT,
                   "the file is truncated: the TIFF directory at byte %" PRIu64 " lacks its values",
                   page->offset);
  if (!page->width || !page->height || !page->chunk_width || !page->chunk_height || !page->samples)
    return dt_fail(DT_CORRUPT, "the TIFF directory at byte %" PRIu64 " gives a size of 0, or none",
                   page->offset);
  if (DT_MAX(DT_MAX(page->width, page->height), page->depth) > DT_MAX_SIDE_PIXELS)
    return dt_fail(DT_LIMIT, "a side of the image is longer than the limit of %llu pixels",
                   DT_MAX_SIDE_PIXELS);
  if (page->samples > DT_MAX_CHANNELS)
    return dt_fail(DT_LIMIT, "a pixel has more samples than the limit of %u", DT_MAX_CHANNELS);
  return DT_OK;
}

static dt_status check_support(const dt_page *page) {
  compression scheme = compression_of(page);
  if (scheme.codec == UNSUPPORTED)
    return dt_fail(DT_UNSUPPORTED,
                   "TIFF compression %u (%s) is not supported; save the image with another, such as Deflate",
                   page->compression, scheme.name);
  if (page->details->has_mixed_samples)
    return dt_fail(DT_UNSUPPORTED, "pixels whose samples differ in depth or type are not supported");
  if (page->sample_format > SAMPLE_UNTYPED)
    return dt_fail(DT_UNSUPPORTED, "TIFF sample format %u (%s) is not supported", page->sample_format,
                   page->sample_format <= 6 ? "complex numbers" : "unknown");
  if (is_ycbcr(page) && page->planar)
    return dt_fail(DT_UNSUPPORTED, "YCbCr in separate planes is not supported");
  if (is_picture(scheme.codec) && page->details->tile_depth > 1)
    return dt_fail(DT_UNSUPPORTED, "%s tiles with a TileDepth above 1 are not supported", scheme.name);
  return DT_OK;
}

dt_status dt_page_samples(const dt_page *page, dt_dtype *dtype, uint32_t *channels, uint32_t *samples) {
  DT_TRY(check_geometry(page));
  DT_TRY(check_support(page));
  DT_TRY(dt_widened_dtype(sample_kind(page), page->bits, dtype));
  if (page->bits == 24 && sample_kind(page) != DT_FLOAT)
    dt_warn(page->tiff->dataset,
            "Writers disagree on the byte order of 24-bit integers. They were read with the "
            "top byte first; if the image looks like noise, save it with 32 bits");
  bool is_color = dt_page_is_color(page);
  *channels = is_color ? 1 : page->samples;
  *samples = is_color ? page->samples : 1;
  return DT_OK;
}

bool dt_page_is_raw(const dt_page *page) {
  return page->compression == COMPRESSION_NONE && !is_ycbcr(page);
}

bool dt_page_is_bytewise(const dt_page *page) {
  return !is_picture(compression_of(page).codec) && !dt_tag_count(page, TAG_PREDICTOR);
}

static dt_status read_floats(const dt_page *page, uint16_t tag, float *values, size_t count) {
  if (dt_tag_count(page, tag) < count)
    return DT_OK;
  for (size_t i = 0; i < count; i++) {
    double value = 0;
    DT_TRY(dt_tag_real(page, tag, i, &value));
    if (!(fabs(value) <= (double)UINT32_MAX))
      return dt_fail(DT_CORRUPT, "TIFF tag %u holds an impossible value", tag);
    values[i] = (float)value;
  }
  return DT_OK;
}

dt_status dt_page_subsampling(const dt_page *page, uint8_t factors[2]) {
  for (size_t i = 0; i < 2; i++) {
    uint64_t factor = 2;
    DT_TRY(dt_tag_uint(page, TAG_YCBCR_SUBSAMPLING, i, &factor));
    if (factor != 1 && factor != 2 && factor != 4)
      return dt_fail(DT_CORRUPT, "the YCbCr subsampling factor %" PRIu64 " is not 1, 2 or 4", factor);
    factors[i] = (uint8_t)factor;
  }
  return DT_OK;
}

/* *is_jfif: the conversion is the one that a JPEG decoder does by itself. */
static dt_status read_ycbcr_conversion(const dt_page *page, dt_chunk *chunk, bool *is_jfif) {
  static const float JFIF_LUMA[3] = {0.299F, 0.587F, 0.114F};
  float middle = (float)(1ULL << (page->bits - 1)), top = 2 * middle - 1;
  const float jfif_reference[6] = {0, top, middle, top, middle, top};
  memcpy(chunk->ycbcr.luma, JFIF_LUMA, sizeof JFIF_LUMA);
  memcpy(chunk->ycbcr.reference, jfif_reference, sizeof jfif_reference);
  dt_tag_foresee(page, TAG_REFERENCE_BLACK_WHITE);
  DT_TRY(read_floats(page, TAG_YCBCR_COEFFICIENTS, chunk->ycbcr.luma, 3));
  DT_TRY(read_floats(page, TAG_REFERENCE_BLACK_WHITE, chunk->ycbcr.reference, 6));
  *is_jfif = true;
  for (size_t i = 0; i < 6; i++) {
    *is_jfif &= fabsf(chunk->ycbcr.reference[i] - jfif_reference[i]) < 0.5F &&
                fabsf(chunk->ycbcr.luma[i / 2] - JFIF_LUMA[i / 2]) < 0.001F;
  }
  return DT_OK;
}

static dt_status read_predictor(const dt_page *page, dt_chunk *chunk) {
  uint64_t predictor = 1;
  DT_TRY(dt_tag_uint(page, TAG_PREDICTOR, 0, &predictor));
  bool is_uncompressed = page->compression == COMPRESSION_NONE;
  /* Zeiss LSM files keep the tag when they are not compressed, and do not mean it. */
  if (predictor <= 1 || (is_uncompressed && page->tiff->is_lsm))
    return DT_OK;
  if (predictor > 3)
    return dt_fail(DT_UNSUPPORTED, "TIFF predictor %" PRIu64 " is not supported", predictor);
  if (is_uncompressed)
    dt_warn(
        page->tiff->dataset,
        "The pixels are not compressed but have a Predictor tag; it was applied, though libtiff ignores it");
  chunk->predictor = predictor == 2 ? DT_PREDICT_HORIZONTAL : DT_PREDICT_FLOAT;
  return DT_OK;
}

/* Its output_bytes is set for each chunk, from the stored size. */
static dt_status add_fill_order(const dt_page *page, dt_chunk *chunk) {
  uint64_t order = 1;
  DT_TRY(dt_tag_uint(page, TAG_FILL_ORDER, 0, &order));
  return order == FILL_LOWEST_BIT_FIRST ? dt_chunk_add_step(chunk, DT_CODEC_REVERSE_BITS, NULL) : DT_OK;
}

static dt_status describe_bytes(const dt_page *page, uint32_t codec, dt_chunk *chunk) {
  DT_TRY(read_predictor(page, chunk));
  if (is_ycbcr(page)) {
    bool is_jfif;
    DT_TRY(read_ycbcr_conversion(page, chunk, &is_jfif));
    DT_TRY(dt_page_subsampling(page, chunk->ycbcr.subsampling));
  }
  DT_TRY(add_fill_order(page, chunk));
  return codec == NO_CODEC ? DT_OK : dt_chunk_add_step(chunk, (dt_codec)codec, NULL);
}

static dt_color_claim color_claim(const dt_page *page) {
  if (page->planar || page->samples < 3)
    return DT_CLAIM_NONE;
  if (page->photometric == PHOTOMETRIC_YCBCR)
    return DT_CLAIM_YCBCR;
  return page->photometric == PHOTOMETRIC_RGB ? DT_CLAIM_RGB : DT_CLAIM_NONE;
}

static dt_status describe_jpeg(const dt_page *page, dt_encoding *encoding) {
  dt_chunk *chunk = &encoding->chunk;
  dt_step *step;
  DT_TRY(dt_chunk_add_step(chunk, jpeg_codec(page), &step));
  step->jpeg.color = color_claim(page);
  encoding->has_tables = page->compression != COMPRESSION_OLD_JPEG;
  if (encoding->has_tables)
    return DT_OK;
  step->jpeg.headless = true;
  bool is_jfif = true;
  if (is_ycbcr(page))
    DT_TRY(read_ycbcr_conversion(page, chunk, &is_jfif));
  if (!is_jfif) {
    step->jpeg.color = DT_CLAIM_NONE;
    chunk->ycbcr.subsampling[0] = chunk->ycbcr.subsampling[1] = 1;
  }
  return dt_old_jpeg_header(page);
}

/* libvips does not sign its files, and their description may be a copy. But at every level it states the
 * default Orientation, and gives TileWidth two bytes where tifffile gives it four. */
static dt_color_claim jpeg2000_claim(const dt_page *page) {
  dt_color_claim claim = color_claim(page);
  if (claim != DT_CLAIM_RGB || page->compression != COMPRESSION_JPEG2000_LOSSY)
    return claim;
  bool resembles_libvips = dt_tag_count(page, TAG_ORIENTATION) && dt_tag_size(page, TAG_TILE_WIDTH) == 2;
  return resembles_libvips ? DT_CLAIM_YCBCR_IF_LIBVIPS : DT_CLAIM_RGB_UNLESS_LIBVIPS;
}

static dt_status describe_lerc(const dt_page *page, dt_chunk *chunk) {
  uint64_t wrapper = 0;
  DT_TRY(dt_tag_uint(page, TAG_LERC_PARAMETERS, 1, &wrapper));
  if (wrapper > LERC_ZSTD)
    return dt_fail(DT_UNSUPPORTED, "LERC inside compression %" PRIu64 " is not supported", wrapper);
  if (wrapper) {
    dt_step *step;
    DT_TRY(dt_chunk_add_step(chunk, wrapper == LERC_ZLIB ? DT_CODEC_ZLIB : DT_CODEC_ZSTD, &step));
    /* A blob that does not compress holds the samples, a mask, and headers. */
    uint64_t samples_bytes = dt_mul(dt_page_row_bytes(page, chunk->width), chunk->height);
    step->output_bytes = (uint32_t)DT_MIN(dt_add(dt_mul(samples_bytes, 2), DT_MIB / 16), DT_MAX_CHUNK_BYTES);
  }
  return dt_chunk_add_step(chunk, DT_CODEC_LERC, NULL);
}

static dt_status describe_rarity(const dt_page *page, dt_chunk *chunk) {
  uint64_t options = 0;
  DT_TRY(dt_tag_uint(page, page->compression == COMPRESSION_FAX4 ? TAG_T6_OPTIONS : TAG_T4_OPTIONS, 0,
                     &options));
  DT_TRY(add_fill_order(page, chunk));
  dt_step *step;
  DT_TRY(dt_chunk_add_step(chunk, DT_CODEC_LIBTIFF, &step));
  step->libtiff.compression = page->compression;
  step->libtiff.photometric = page->photometric;
  step->libtiff.fax_options = (uint32_t)options;
  return DT_OK;
}

static dt_status describe(const dt_page *page, dt_encoding *encoding) {
  dt_chunk *chunk = &encoding->chunk;
  *chunk = (dt_chunk){.width = page->chunk_width,
                      .height = page->chunk_height,
                      .planes = page->details->tile_depth,
                      .samples = page->planar ? 1 : page->samples,
                      .bits = (uint8_t)page->bits,
                      .kind = (uint8_t)sample_kind(page),
                      .big_endian = page->tiff->header.big_endian};
  chunk->split_samples = chunk->samples > 1 && !dt_page_is_color(page);
  uint32_t codec = compression_of(page).codec;
  if (!is_picture(codec))
    return describe_bytes(page, codec, chunk);
  if (codec == DT_CODEC_JPEG)
    return describe_jpeg(page, encoding);
  if (codec == DT_CODEC_LERC)
    return describe_lerc(page, chunk);
  if (codec == DT_CODEC_LIBTIFF)
    return describe_rarity(page, chunk);
  dt_step *step;
  DT_TRY(dt_chunk_add_step(chunk, (dt_codec)codec, &step));
  if (codec == DT_CODEC_JPEG2000)
    step->jpeg2000.color = jpeg2000_claim(page);
  return DT_OK;
}

dt_status dt_page_encoding(const dt_page *page, dt_encoding *encoding) {
  dt_dtype dtype;
  uint32_t channels, samples;
  DT_TRY(dt_page_samples(page, &dtype, &channels, &samples));
  memset(encoding, 0, sizeof *encoding);
  return describe(page, encoding);
}
