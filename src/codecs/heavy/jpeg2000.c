/* JPEG 2000 and HTJ2K through OpenJPEG. */
#include <stdlib.h>
#include <string.h>

#include <openjpeg.h>

#include "codecs/codecs.h"
#include "codecs/heavy/jpeg2000_header.h"
#include "codecs/heavy/stream_size.h"

enum { MAX_BITS = 31, STREAM_BUFFER_BYTES = 4096 /* longer reads go around the buffer */ };

typedef struct jpeg2000_reader {
  dt_jpeg2000_header header;
  size_t position;
  dt_status status; /* of the first complaint, which names the cause */
  opj_stream_t *stream;
  opj_codec_t *codec;
  opj_image_t *image;
  int32_t *rows; /* one row of the kept width for each sample of a pixel */
} jpeg2000_reader;

/* Supplied after the last tile part, because OpenJPEG insists on it and a stream may lack nothing else. */
static const uint8_t END_MARKER[] = {0xff, 0xd9};

static size_t input_bytes(const jpeg2000_reader *reader) {
  return reader->header.codestream.size + sizeof END_MARKER;
}

static OPJ_SIZE_T read_input(void *buffer, OPJ_SIZE_T wanted, void *context) {
  jpeg2000_reader *reader = context;
  dt_bytes source = reader->header.codestream;
  size_t offset = reader->position;
  if (offset >= source.size) {
    offset -= source.size;
    source = (dt_bytes){END_MARKER, sizeof END_MARKER};
  }
  size_t count = DT_MIN(wanted, source.size - offset);
  memcpy(buffer, source.data + offset, count);
  reader->position += count;
  return count ? count : (OPJ_SIZE_T)-1;
}

static OPJ_BOOL seek_input(OPJ_OFF_T position, void *context) {
  jpeg2000_reader *reader = context;
  if (position < 0 || (uint64_t)position > input_bytes(reader))
    return OPJ_FALSE;
  reader->position = (size_t)position;
  return OPJ_TRUE;
}

static OPJ_OFF_T skip_input(OPJ_OFF_T count, void *context) {
  const jpeg2000_reader *reader = context;
  return seek_input((OPJ_OFF_T)reader->position + count, context) ? count : -1;
}

static void on_error(const char *message, void *context) {
  jpeg2000_reader *reader = context;
  if (reader->status == DT_OK)
    reader->status = dt_fail(strstr(message, "memory") ? DT_LIMIT : DT_CORRUPT,
                             "cannot decode JPEG 2000: %.*s", (int)strcspn(message, "\n"), message);
}

static uint32_t reduced(uint32_t coordinate, uint32_t reduce) {
  return (uint32_t)dt_ceil_div(coordinate, 1ULL << reduce);
}

static dt_status check_header(const dt_jpeg2000_header *header, const dt_codec_call *call,
                              size_t sample_bytes) {
  const dt_chunk *chunk = call->chunk;
  uint32_t reduce = call->step->jpeg2000.reduce;
  if (header->bits > MAX_BITS || chunk->kind == DT_FLOAT || sample_bytes > sizeof(int32_t))
    return dt_fail(DT_UNSUPPORTED, "JPEG 2000 is supported only for integers of up to %d bits", MAX_BITS);
  if (header->components != chunk->samples || header->bits > 8 * sample_bytes)
    return dt_fail(DT_CORRUPT,
                   "the JPEG 2000 picture has %u components of %u bits, where %u of %u are expected",
                   header->components, header->bits, chunk->samples, chunk->bits);
  if (reduce > header->wavelet_levels)
    return dt_fail(DT_CORRUPT, "the JPEG 2000 picture has %u reduced resolutions, too few for this level",
                   header->wavelet_levels);
  return dt_check_stream_size(chunk, "JPEG 2000", reduced(header->x1, reduce) - reduced(header->x0, reduce),
                              reduced(header->y1, reduce) - reduced(header->y0, reduce));
}

static dt_status decode_components(jpeg2000_reader *reader, uint32_t reduce) {
  reader->stream = opj_stream_create(STREAM_BUFFER_BYTES, OPJ_TRUE);
  reader->codec = opj_create_decompress(OPJ_CODEC_J2K);
  if (!reader->stream || !reader->codec)
    return dt_out_of_memory();
  opj_stream_set_user_data(reader->stream, reader, NULL);
  opj_stream_set_user_data_length(reader->stream, input_bytes(reader));
  opj_stream_set_read_function(reader->stream, read_input);
  opj_stream_set_seek_function(reader->stream, seek_input);
  opj_stream_set_skip_function(reader->stream, skip_input);
  opj_set_error_handler(reader->codec, on_error, reader);

  opj_dparameters_t parameters;
  opj_set_default_decoder_parameters(&parameters);
  parameters.cp_reduce = reduce;
  bool decoded = opj_setup_decoder(reader->codec, &parameters) &&
                 opj_decoder_set_strict_mode(reader->codec, OPJ_TRUE) &&
                 opj_read_header(reader->stream, reader->codec, &reader->image) &&
                 opj_decode(reader->codec, reader->stream, reader->image);
  for (uint32_t i = 0; decoded && i < reader->header.components; i++) {
    const opj_image_comp_t *component = &reader->image->comps[i];
    decoded = i < reader->image->numcomps && component->data && component->w && component->h;
  }
  if (!decoded)
    on_error("the data is damaged", reader);
  return reader->status;
}

/* A JP2 file may store its colours in another order, such as BGR. */
static void order_colors(const dt_jpeg2000_header *header, opj_image_t *image) {
  enum { ENTRY_BYTES = 6, COLOR = 0 };
  opj_image_comp_t ordered[3];
  uint32_t sources = 0, targets = 0;
  for (size_t at = 0; at + ENTRY_BYTES <= header->channel_definitions.size; at += ENTRY_BYTES) {
    const uint8_t *entry = header->channel_definitions.data + at;
    uint64_t source = dt_load_uint(entry, 2, true), target = dt_load_uint(entry + 4, 2, true) - 1;
    if (dt_load_uint(entry + 2, 2, true) != COLOR || source >= 3 || target >= 3)
      continue;
    if ((sources >> source | targets >> target) & 1)
      return;
    ordered[target] = image->comps[source];
    sources |= 1U << source;
    targets |= 1U << target;
  }
  if (targets == 7)
    memcpy(image->comps, ordered, sizeof ordered);
}

/* libvips converts only pictures of exactly three bands. Its lossless streams have OpenJPEG's defaults. */
static bool holds_libvips_ycbcr(const dt_jpeg2000_header *header, uint32_t claim) {
  bool is_likely = claim == DT_CLAIM_YCBCR_IF_LIBVIPS ||
                   (claim == DT_CLAIM_RGB_UNLESS_LIBVIPS && header->has_libvips_lossy_style);
  return is_likely && header->made_by_openjpeg && header->components == 3 && header->component_transform;
}

/* Whether OpenJPEG's output is still YCbCr. The component transform is itself a conversion from RGB, so a
 * YCbCr tag on such a stream describes what has just been undone. Only libvips applies both. */
static bool holds_ycbcr(const jpeg2000_reader *reader, uint32_t claim) {
  const opj_image_comp_t *parts = reader->image->comps;
  if (reader->header.marked_ycbcr || holds_libvips_ycbcr(&reader->header, claim))
    return true;
  if (claim != DT_CLAIM_NONE && (parts[1].dx > parts[0].dx || parts[1].dy > parts[0].dy))
    return true;
  return claim == DT_CLAIM_YCBCR && !reader->header.component_transform;
}

/* How many pixels come before a component's first sample, where a picture starts between two samples. */
static uint32_t lead_in(uint32_t origin, uint32_t spacing) {
  return (spacing - origin % spacing) % spacing;
}

/* Subsampled components are repeated, not interpolated, as in OpenSlide and libvips. */
static void gather_row(const opj_image_t *image, const opj_image_comp_t *component, uint32_t y,
                       uint32_t width, int32_t *row) {
  uint32_t x0 = reduced(image->x0, component->factor), y0 = reduced(image->y0, component->factor);
  uint32_t source_y = (y - DT_MIN(y, lead_in(y0, component->dy))) / component->dy;
  const int32_t *source = component->data + (size_t)DT_MIN(source_y, component->h - 1) * component->w;
  if (component->dx == 1 && component->w >= width) {
    memcpy(row, source, width * sizeof *row);
    return;
  }
  uint32_t repeats = lead_in(x0, component->dx) + component->dx;
  for (uint32_t x = 0, index = 0; x < width; x++) {
    row[x] = source[index];
    if (--repeats == 0) {
      index += index + 1 < component->w;
      repeats = component->dx;
    }
  }
}

static int32_t clamp(int64_t value, int64_t low, int64_t high) {
  return (int32_t)DT_MIN(DT_MAX(value, low), high);
}

/* In place, with JPEG's coefficients and rounding. */
static void convert_ycbcr(const opj_image_comp_t *parts, int32_t *rows, size_t width) {
  int64_t range = 1LL << parts[0].prec, low = parts[0].sgnd ? -range / 2 : 0, high = low + range - 1;
  int64_t neutral = parts[1].sgnd ? 0 : 1LL << (parts[1].prec - 1);
  int32_t *red = rows, *green = rows + width, *blue = rows + 2 * width;
  for (size_t x = 0; x < width; x++) {
    int64_t luma = red[x], cb = green[x] - neutral, cr = blue[x] - neutral;
    red[x] = clamp(luma + ((91881 * cr + 32768) >> 16), low, high);
    green[x] = clamp(luma + ((-22554 * cb - 46802 * cr + 32768) >> 16), low, high);
    blue[x] = clamp(luma + ((116130 * cb + 32768) >> 16), low, high);
  }
}

/* Keeps the low bits whatever the signs: Bio-Formats stores signed samples as unsigned ones. */
static void scatter_row(const int32_t *row, size_t width, size_t sample_bytes, size_t pixel_bytes,
                        uint8_t *output) {
  if (sample_bytes == 1) {
    for (size_t x = 0; x < width; x++)
      output[x * pixel_bytes] = (uint8_t)row[x];
  } else if (sample_bytes == 2) {
    for (size_t x = 0; x < width; x++)
      memcpy(output + x * pixel_bytes, &(uint16_t){(uint16_t)row[x]}, 2);
  } else {
    for (size_t x = 0; x < width; x++)
      memcpy(output + x * pixel_bytes, &row[x], 4);
  }
}

static dt_status write_samples(jpeg2000_reader *reader, dt_codec_call *call, size_t sample_bytes) {
  const dt_chunk *chunk = call->chunk;
  opj_image_t *image = reader->image;
  size_t width = chunk->keep_width, pixel_bytes = chunk->samples * sample_bytes;
  reader->rows = calloc(width * chunk->samples, sizeof *reader->rows);
  if (!reader->rows)
    return dt_out_of_memory();
  if (chunk->samples >= 3)
    order_colors(&reader->header, image);
  bool is_ycbcr = chunk->samples >= 3 && holds_ycbcr(reader, call->step->jpeg2000.color);
  for (uint32_t y = 0; y < chunk->keep_height; y++) {
    for (uint32_t i = 0; i < chunk->samples; i++)
      gather_row(image, &image->comps[i], y, chunk->keep_width, reader->rows + i * width);
    if (is_ycbcr)
      convert_ycbcr(image->comps, reader->rows, width);
    uint8_t *output = call->output + y * width * pixel_bytes;
    for (uint32_t i = 0; i < chunk->samples; i++)
      scatter_row(reader->rows + i * width, width, sample_bytes, pixel_bytes, output + i * sample_bytes);
  }
  call->size = chunk->keep_height * width * pixel_bytes;
  return DT_OK;
}

static dt_status read_picture(jpeg2000_reader *reader, dt_codec_call *call) {
  const dt_chunk *chunk = call->chunk;
  dt_dtype dtype;
  DT_TRY(dt_widened_dtype((dt_sample_kind)chunk->kind, chunk->bits, &dtype));
  size_t sample_bytes = dt_dtype_size(dtype);
  DT_TRY(dt_read_jpeg2000_header(call->input, &reader->header));
  DT_TRY(check_header(&reader->header, call, sample_bytes));
  if (dt_mul(dt_mul(chunk->keep_width, chunk->keep_height), chunk->samples * sample_bytes) > call->capacity)
    return dt_fail(DT_CORRUPT, "the JPEG 2000 picture is larger than its chunk");
  DT_TRY(decode_components(reader, call->step->jpeg2000.reduce));
  return write_samples(reader, call, sample_bytes);
}

dt_status dt_decode_jpeg2000(dt_codec_call *call) {
  jpeg2000_reader reader = {0};
  dt_status status = read_picture(&reader, call);
  free(reader.rows);
  opj_image_destroy(reader.image);
  opj_destroy_codec(reader.codec);
  opj_stream_destroy(reader.stream);
  return status;
}
