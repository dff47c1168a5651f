/* JPEG XR through jxrlib's codestream decoder. The container is read here: jxrlib's own reader trusts it,
 * prints to stderr, and never notices that a file is cut short.
 *
 * Damaged macroblocks can make jxrlib read and write out of bounds. In wasm the host therefore resets the
 * module's memory for every chunk; the native library has this file only on request. */
#include <stdlib.h>
#include <string.h>
#include <windowsmediaphoto.h>

#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"

enum { IMAGE_OFFSET = 0xbcc0, IMAGE_BYTES, ALPHA_OFFSET, ALPHA_BYTES, PLACE_TAG_END };
enum { HEADER_BYTES = 8, ENTRY_BYTES = 12, ENTRY_VALUE_AT = 8, SHORT_TYPE = 3 };
enum { WITH_ALPHA = 2, MACROBLOCK_ROWS = 16 };

static const uint8_t CONTAINER_SIGNATURE[] = {'I', 'I', 0xbc};
static const char CODESTREAM_SIGNATURE[] = "WMPHOTO";

typedef struct codestream {
  struct WMPStream stream; /* first, so that the callbacks can find the rest */
  dt_bytes bytes;
  size_t position;
  CWMImageInfo info;
  CWMIStrCodecParam parameters;
} codestream;

static dt_status damaged(const char *cause) {
  return dt_fail(DT_CORRUPT, "damaged JPEG XR data: %s", cause);
}

/* The decoder reads ahead in whole packets, past the end too. */
static ERR read_bytes(struct WMPStream *stream, void *to, size_t size) {
  codestream *source = (codestream *)stream;
  size_t start = DT_MIN(source->position, source->bytes.size);
  size_t present = DT_MIN(size, source->bytes.size - start);
  memcpy(to, source->bytes.data + start, present);
  memset((uint8_t *)to + present, 0, size - present);
  source->position += size;
  return WMP_errSuccess;
}

static ERR set_position(struct WMPStream *stream, size_t position) {
  ((codestream *)stream)->position = position;
  return WMP_errSuccess;
}

static ERR get_position(struct WMPStream *stream, size_t *position) {
  *position = ((codestream *)stream)->position;
  return WMP_errSuccess;
}

static dt_status take_part(dt_bytes file, uint64_t offset, uint64_t size, dt_bytes *part) {
  if (offset + size > file.size)
    return damaged("it ends early");
  *part = (dt_bytes){file.data + offset, (size_t)size};
  return DT_OK;
}

/* `alpha` stays empty unless alpha has a codestream of its own. */
static dt_status read_container(dt_bytes file, dt_bytes *image, dt_bytes *alpha) {
  if (file.size < HEADER_BYTES || memcmp(file.data, CONTAINER_SIGNATURE, sizeof CONTAINER_SIGNATURE) != 0)
    return damaged("it has no signature");
  dt_bytes count;
  dt_bytes entries;
  uint64_t directory = dt_load_uint(file.data + 4, 4, false);
  DT_TRY(take_part(file, directory, 2, &count));
  DT_TRY(take_part(file, directory + 2, dt_load_uint(count.data, 2, false) * ENTRY_BYTES, &entries));
  uint64_t places[PLACE_TAG_END - IMAGE_OFFSET] = {0};
  for (const uint8_t *entry = entries.data; entry < entries.data + entries.size; entry += ENTRY_BYTES) {
    uint64_t tag = dt_load_uint(entry, 2, false);
    size_t value_bytes = dt_load_uint(entry + 2, 2, false) == SHORT_TYPE ? 2 : 4;
    if (tag >= IMAGE_OFFSET && tag < PLACE_TAG_END)
      places[tag - IMAGE_OFFSET] = dt_load_uint(entry + ENTRY_VALUE_AT, value_bytes, false);
  }
  DT_TRY(take_part(file, places[0], places[IMAGE_BYTES - IMAGE_OFFSET], image));
  uint64_t alpha_offset = places[ALPHA_OFFSET - IMAGE_OFFSET];
  uint64_t alpha_bytes = places[ALPHA_BYTES - IMAGE_OFFSET];
  if (!alpha_offset || !alpha_bytes)
    return DT_OK;
  /* jxrlib's encoder writes where the alpha ends instead of how long it is. */
  if (alpha_offset + alpha_bytes > file.size && alpha_bytes > alpha_offset)
    alpha_bytes -= alpha_offset;
  return take_part(file, alpha_offset, alpha_bytes, alpha);
}

static dt_status read_header(codestream *source) {
  source->stream = (struct WMPStream){.Read = read_bytes, .SetPos = set_position, .GetPos = get_position};
  source->parameters.pWStream = &source->stream;
  source->parameters.uAlphaMode = WITH_ALPHA; /* is reset unless the codestream has some */
  if (source->bytes.size < sizeof CODESTREAM_SIGNATURE ||
      memcmp(source->bytes.data, CODESTREAM_SIGNATURE, sizeof CODESTREAM_SIGNATURE) != 0 ||
      ImageStrDecGetInfo(&source->info, &source->parameters) != ICERR_OK)
    return damaged("its header is unreadable");
  return DT_OK;
}

/* 0 for the packed and one-bit formats. */
static uint32_t sample_bytes(BITDEPTH_BITS depth) {
  static const uint8_t BYTES[] = {
      [BD_8] = 1, [BD_16] = 2, [BD_16S] = 2, [BD_16F] = 2, [BD_32S] = 4, [BD_32F] = 4};
  return (size_t)depth < DT_COUNT(BYTES) ? BYTES[depth] : 0;
}

/* Chooses the format that the decoder writes, and gives its samples without alpha; 0 if there is none. */
static uint32_t choose_colors(codestream *source) {
  COLORFORMAT *shown = &source->info.cfColorFormat;
  switch (source->parameters.cfColorFormat) {
  case Y_ONLY:
    *shown = Y_ONLY;
    return 1;
  case YUV_420:
  case YUV_422:
  case YUV_444:
    return *shown == CF_RGB ? 3 : 0;
  case CMYK:
    return *shown == CMYK ? 4 : 0;
  case NCOMPONENT:
    return (uint32_t)source->parameters.cChannel;
  default:
    return 0;
  }
}

static dt_status describe(codestream *image, codestream *alpha, dt_canvas *canvas) {
  DT_TRY(read_header(image));
  const CWMImageInfo *info = &image->info;
  uint32_t colors = choose_colors(image);
  bool interleaved = image->parameters.uAlphaMode != 0;
  canvas->width = (uint32_t)info->cWidth;
  canvas->height = (uint32_t)info->cHeight;
  canvas->samples = colors + (interleaved || alpha->bytes.size);
  canvas->sample_bytes = sample_bytes(info->bdBitDepth);
  canvas->is_float = info->bdBitDepth == BD_16F || info->bdBitDepth == BD_32F;
  if (!colors || !canvas->sample_bytes ||
      (interleaved && info->cfColorFormat != CF_RGB && info->cfColorFormat != CMYK))
    return dt_fail(DT_UNSUPPORTED, "a JPEG XR stream has a pixel format that is not supported");
  if (!alpha->bytes.size)
    return DT_OK;
  DT_TRY(read_header(alpha));
  if (alpha->info.cWidth != info->cWidth || alpha->info.cHeight != info->cHeight ||
      alpha->info.bdBitDepth != info->bdBitDepth || choose_colors(alpha) != 1 || alpha->parameters.uAlphaMode)
    return damaged("its alpha does not fit its colours");
  alpha->info.cLeadingPadding = colors;
  return DT_OK;
}

static dt_status decode_codestream(codestream *source, const dt_canvas *canvas) {
  source->info.cBitsPerUnit = (size_t)canvas->samples * canvas->sample_bytes * 8;
  source->info.bRGB = TRUE;
  source->info.oOrientation = O_NONE;
  CTXSTRCODEC decoder = NULL;
  if (ImageStrDecInit(&source->info, &source->parameters, &decoder) != ICERR_OK)
    return damaged("its tables are unreadable");
  /* Output lags a row of macroblocks behind, so there is one more step than there are rows. */
  CWMImageBufferInfo buffer = {.pv = canvas->pixels,
                               .cLine = canvas->height,
                               .cbStride = canvas->row_bytes,
                               .uiLastMBRow = (unsigned)dt_ceil_div(source->info.cHeight, MACROBLOCK_ROWS)};
  size_t lines = 0;
  Int result = ImageStrDecDecode(decoder, &buffer, &lines);
  ImageStrDecTerm(decoder);
  return result == ICERR_OK ? DT_OK : damaged("a macroblock is unreadable");
}

static dt_status decode_file(const dt_codec_call *call, codestream *image, codestream *alpha,
                             dt_canvas *canvas) {
  DT_TRY(read_container(call->input, &image->bytes, &alpha->bytes));
  DT_TRY(describe(image, alpha, canvas));
  DT_TRY(dt_open_canvas(call, canvas));
  DT_TRY(decode_codestream(image, canvas));
  return alpha->bytes.size ? decode_codestream(alpha, canvas) : DT_OK;
}

dt_status dt_decode_jpegxr(dt_codec_call *call) {
  dt_canvas canvas = {.codec_name = "JPEG XR"};
  codestream *parts = calloc(2, sizeof *parts);
  dt_status status = parts ? decode_file(call, &parts[0], &parts[1], &canvas) : dt_out_of_memory();
  free(parts);
  return dt_close_canvas(call, &canvas, status);
}
