/* JPEG XL through libjxl. A pixel's samples are its colours and then its extra channels, in the stream's own
 * colour space. They are fetched as floats, since libjxl stretches integers to their type and dithers them.
 */
#include <jxl/decode.h>
#include <jxl/version.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"

enum { MAX_INTEGER_BITS = 16 };

/* What libjxl may hold: a stream's hidden frames can have any size, whatever that of its picture. */
#define BASE_BUDGET_BYTES (64 * DT_MIB)
enum { BUDGET_BYTES_PER_SAMPLE = 64 };

typedef struct jpegxl_reader {
  JxlDecoder *decoder;
  JxlBasicInfo info;
  dt_canvas canvas;
  uint32_t channels;
  uint32_t plane;        /* the canvas's first for the frame in hand */
  uint32_t frame_planes; /* 1, or one for each channel */
  float *extra_channels; /* of the frame in hand, one after another */
  uint64_t held_bytes, budget_bytes;
  bool lacks_memory;
} jpegxl_reader;

typedef union block_header {
  size_t size;
  max_align_t alignment;
} block_header;

static void *allocate_within_budget(void *context, size_t size) {
  jpegxl_reader *reader = context;
  bool fits = size < SIZE_MAX / 2 && dt_add(reader->held_bytes, size) <= reader->budget_bytes;
  block_header *block = fits ? malloc(sizeof *block + size) : NULL;
  reader->lacks_memory |= !block;
  if (!block)
    return NULL;
  block->size = size;
  reader->held_bytes += size;
  return block + 1;
}

static void free_within_budget(void *context, void *memory) {
  if (!memory)
    return;
  block_header *block = (block_header *)memory - 1;
  ((jpegxl_reader *)context)->held_bytes -= block->size;
  free(block);
}

static dt_status explain(const jpegxl_reader *reader, JxlDecoderStatus code) {
  if (code == JXL_DEC_SUCCESS)
    return DT_OK;
  if (reader->lacks_memory)
    return dt_fail(DT_LIMIT, "a JPEG XL stream needs too much memory");
  return dt_fail(DT_CORRUPT, "damaged JPEG XL data%s",
                 code == JXL_DEC_NEED_MORE_INPUT ? ": it ends early" : "");
}

/* Alpha may have a depth of its own: it is a fraction, and is given in the colours' range. */
static dt_status check_depths(const jpegxl_reader *reader) {
  const JxlBasicInfo *info = &reader->info;
  if (!info->exponent_bits_per_sample && info->bits_per_sample > MAX_INTEGER_BITS)
    return dt_fail(DT_UNSUPPORTED, "JPEG XL integers of more than %d bits are not supported",
                   MAX_INTEGER_BITS);
  for (uint32_t i = 0; i < info->num_extra_channels; i++) {
    JxlExtraChannelInfo extra;
    DT_TRY(explain(reader, JxlDecoderGetExtraChannelInfo(reader->decoder, i, &extra)));
    if (extra.type != JXL_CHANNEL_ALPHA && (extra.bits_per_sample != info->bits_per_sample ||
                                            extra.exponent_bits_per_sample != info->exponent_bits_per_sample))
      return dt_fail(DT_UNSUPPORTED, "JPEG XL channels that differ in depth or type are not supported");
  }
  return DT_OK;
}

/* A chunk of several planes is a stream's frames, or its channels, or the channels of each frame. */
static dt_status open_canvas(jpegxl_reader *reader, const dt_codec_call *call) {
  const JxlBasicInfo *info = &reader->info;
  const dt_chunk *chunk = call->chunk;
  DT_TRY(explain(reader, JxlDecoderGetBasicInfo(reader->decoder, &reader->info)));
  DT_TRY(check_depths(reader));
  reader->channels = info->num_color_channels + info->num_extra_channels;
  reader->frame_planes = chunk->planes > 1 && chunk->samples == 1 ? reader->channels : 1;
  dt_canvas *canvas = &reader->canvas;
  canvas->width = info->xsize;
  canvas->height = info->ysize;
  canvas->further_planes = chunk->planes - 1;
  canvas->samples = reader->channels / reader->frame_planes;
  canvas->is_float = info->exponent_bits_per_sample > 0;
  canvas->sample_bytes = canvas->is_float ? sizeof(float) : info->bits_per_sample > 8 ? 2 : 1;
  DT_TRY(dt_open_canvas(call, canvas));
  /* libjxl works on three colours even for grey. */
  reader->budget_bytes +=
      (uint64_t)info->xsize * info->ysize * (3 + info->num_extra_channels) * BUDGET_BYTES_PER_SAMPLE;
  return DT_OK;
}

/* Lossy colours are stored in a space of the codec's own, and libjxl knows no way from there to a profile's.
 * It would give linear sRGB instead. */
static dt_status check_color_space(const jpegxl_reader *reader) {
  JxlColorEncoding encoding;
  JxlDecoderStatus code = JxlDecoderGetColorAsEncodedProfile(reader->decoder,
#if JPEGXL_MAJOR_VERSION == 0 && JPEGXL_MINOR_VERSION < 9
                                                             NULL,
#endif
                                                             JXL_COLOR_PROFILE_TARGET_ORIGINAL, &encoding);
  if (code != JXL_DEC_SUCCESS && !reader->info.uses_original_profile)
    return dt_fail(DT_UNSUPPORTED, "lossy JPEG XL with an ICC profile inside the stream is not supported");
  return DT_OK;
}

/* NaN gives 0. */
static uint16_t to_integer(float fraction, float top) {
  float value = fraction * top + 0.5F;
  return (uint16_t)(int32_t)(value > 0 ? DT_MIN(value, top) : 0);
}

/* Writes `count` samples of one channel, which lie `step` apart in `from`, from pixel (x, y) on. */
static void store_channel(const jpegxl_reader *reader, uint32_t channel, size_t x, size_t y, size_t count,
                          const float *from, size_t step) {
  const dt_canvas *canvas = &reader->canvas;
  size_t sample_bytes = canvas->sample_bytes, pixel_bytes = canvas->samples * sample_bytes;
  size_t plane = reader->plane + channel / canvas->samples;
  uint8_t *to = canvas->pixels + (plane * canvas->height + y) * canvas->row_bytes + x * pixel_bytes +
                channel % canvas->samples * sample_bytes;
  float top = (float)((1ULL << reader->info.bits_per_sample) - 1);
  if (sample_bytes == 1) {
    for (size_t i = 0; i < count; i++)
      to[i * pixel_bytes] = (uint8_t)to_integer(from[i * step], top);
  } else if (sample_bytes == 2) {
    for (size_t i = 0; i < count; i++)
      memcpy(to + i * pixel_bytes, &(uint16_t){to_integer(from[i * step], top)}, 2);
  } else {
    for (size_t i = 0; i < count; i++)
      memcpy(to + i * pixel_bytes, &from[i * step], 4);
  }
}

static void store_colors(void *context, size_t x, size_t y, size_t count, const void *pixels) {
  const jpegxl_reader *reader = context;
  uint32_t colors = reader->info.num_color_channels;
  for (uint32_t color = 0; color < colors; color++)
    store_channel(reader, color, x, y, count, (const float *)pixels + color, colors);
}

static size_t frame_pixels(const jpegxl_reader *reader) {
  return (size_t)reader->canvas.width * reader->canvas.height;
}

static dt_status wrong_planes(const jpegxl_reader *reader) {
  return dt_fail(DT_CORRUPT, "a JPEG XL stream's frames and channels do not make the chunk's %u planes",
                 reader->canvas.further_planes + 1);
}

static dt_status begin_frame(jpegxl_reader *reader) {
  if (reader->plane + reader->frame_planes - 1 > reader->canvas.further_planes)
    return wrong_planes(reader);
  JxlPixelFormat format = {.num_channels = reader->info.num_color_channels, .data_type = JXL_TYPE_FLOAT};
  DT_TRY(explain(reader, JxlDecoderSetImageOutCallback(reader->decoder, &format, store_colors, reader)));
  size_t pixels = frame_pixels(reader);
  for (uint32_t i = 0; i < reader->info.num_extra_channels; i++) {
    if (!reader->extra_channels)
      reader->extra_channels = calloc(pixels * reader->info.num_extra_channels, sizeof(float));
    if (!reader->extra_channels)
      return dt_out_of_memory();
    float *channel = reader->extra_channels + i * pixels;
    DT_TRY(explain(reader, JxlDecoderSetExtraChannelBuffer(reader->decoder, &format, channel,
                                                           pixels * sizeof(float), i)));
  }
  return DT_OK;
}

static void end_frame(jpegxl_reader *reader) {
  size_t pixels = frame_pixels(reader);
  for (uint32_t i = 0; i < reader->info.num_extra_channels; i++)
    store_channel(reader, reader->info.num_color_channels + i, 0, 0, pixels,
                  reader->extra_channels + i * pixels, 1);
  reader->plane += reader->frame_planes;
}

static dt_status read_frames(jpegxl_reader *reader, const dt_codec_call *call) {
  JxlDecoder *decoder = reader->decoder;
  int events = JXL_DEC_BASIC_INFO | JXL_DEC_COLOR_ENCODING | JXL_DEC_FULL_IMAGE;
  DT_TRY(explain(reader, JxlDecoderSubscribeEvents(decoder, events)));
  DT_TRY(explain(reader, JxlDecoderSetKeepOrientation(decoder, call->step->jpegxl.keep_orientation != 0)));
  DT_TRY(explain(reader, JxlDecoderSetRenderSpotcolors(decoder, JXL_FALSE)));
  DT_TRY(explain(reader, JxlDecoderSetInput(decoder, call->input.data, call->input.size)));
  for (JxlDecoderStatus event; (event = JxlDecoderProcessInput(decoder)) != JXL_DEC_SUCCESS;) {
    if (event == JXL_DEC_BASIC_INFO)
      DT_TRY(open_canvas(reader, call));
    else if (event == JXL_DEC_COLOR_ENCODING)
      DT_TRY(check_color_space(reader));
    else if (event == JXL_DEC_NEED_IMAGE_OUT_BUFFER)
      DT_TRY(begin_frame(reader));
    else if (event == JXL_DEC_FULL_IMAGE)
      end_frame(reader);
    else
      return explain(reader, event);
  }
  return reader->plane == call->chunk->planes ? DT_OK : wrong_planes(reader);
}

dt_status dt_decode_jpegxl(dt_codec_call *call) {
  jpegxl_reader reader = {.canvas = {.codec_name = "JPEG XL"}, .budget_bytes = BASE_BUDGET_BYTES};
  JxlMemoryManager memory = {&reader, allocate_within_budget, free_within_budget};
  reader.decoder = JxlDecoderCreate(&memory);
  dt_status status = reader.decoder ? read_frames(&reader, call) : dt_out_of_memory();
  JxlDecoderDestroy(reader.decoder);
  free(reader.extra_channels);
  return dt_close_canvas(call, &reader.canvas, status);
}
