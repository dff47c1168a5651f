/* TIFF's rare codecs: CCITT, NeXT and ThunderScan. libtiff offers them only for a file, so the chunk is
 * presented to it as a TIFF of one strip. All of them hold one sample of under eight bits a pixel. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>

#include "codecs/codecs.h"
#include "codecs/heavy/canvas.h"
#include "codecs/samples/bits.h"

enum { ENTRY_COUNT = 9, MESSAGE_BYTES = 200 };

typedef struct __attribute__((packed)) entry {
  uint16_t tag, type;
  uint32_t count, value;
} entry;

typedef struct __attribute__((packed)) file_header {
  uint16_t byte_order, version;
  uint32_t directory_offset;
  uint16_t entry_count;
  entry entries[ENTRY_COUNT];
  uint32_t next_directory;
} file_header;

typedef struct strip_file {
  file_header header;
  dt_bytes strip; /* follows the header */
  uint64_t position;
  char complaint[MESSAGE_BYTES]; /* libtiff's first */
} strip_file;

typedef struct rare_codec {
  uint32_t compression, bits;
  const char *name;
} rare_codec;

static const rare_codec CODECS[] = {{COMPRESSION_CCITTRLE, 1, "CCITT RLE"},
                                    {COMPRESSION_CCITTRLEW, 1, "CCITT RLE"},
                                    {COMPRESSION_CCITTFAX3, 1, "CCITT Group 3"},
                                    {COMPRESSION_CCITTFAX4, 1, "CCITT Group 4"},
                                    {COMPRESSION_NEXT, 2, "NeXT"},
                                    {COMPRESSION_THUNDERSCAN, 4, "ThunderScan"}};

static file_header describe(const dt_codec_call *call, dt_bytes strip) {
  const dt_chunk *chunk = call->chunk;
  uint32_t compression = call->step->libtiff.compression;
  entry last = {TIFFTAG_PLANARCONFIG, TIFF_SHORT, 1, PLANARCONFIG_CONTIG};
  if (compression == COMPRESSION_CCITTFAX3)
    last = (entry){TIFFTAG_GROUP3OPTIONS, TIFF_LONG, 1, call->step->libtiff.fax_options};
  return (file_header){.byte_order = TIFF_LITTLEENDIAN,
                       .version = TIFF_VERSION_CLASSIC,
                       .directory_offset = offsetof(file_header, entry_count),
                       .entry_count = ENTRY_COUNT,
                       .entries = {{TIFFTAG_IMAGEWIDTH, TIFF_LONG, 1, chunk->width},
                                   {TIFFTAG_IMAGELENGTH, TIFF_LONG, 1, chunk->keep_height},
                                   {TIFFTAG_BITSPERSAMPLE, TIFF_SHORT, 1, chunk->bits},
                                   {TIFFTAG_COMPRESSION, TIFF_SHORT, 1, compression},
                                   {TIFFTAG_PHOTOMETRIC, TIFF_SHORT, 1, PHOTOMETRIC_MINISWHITE},
                                   {TIFFTAG_STRIPOFFSETS, TIFF_LONG, 1, sizeof(file_header)},
                                   {TIFFTAG_ROWSPERSTRIP, TIFF_LONG, 1, chunk->keep_height},
                                   {TIFFTAG_STRIPBYTECOUNTS, TIFF_LONG, 1, (uint32_t)strip.size},
                                   last}};
}

static toff_t file_size(thandle_t handle) {
  return sizeof(file_header) + ((const strip_file *)handle)->strip.size;
}

/* libtiff never reads across the end of the header. */
static tmsize_t read_file(thandle_t handle, void *to, tmsize_t size) {
  strip_file *file = handle;
  bool in_header = file->position < sizeof file->header;
  dt_bytes part = in_header ? (dt_bytes){(const uint8_t *)&file->header, sizeof file->header} : file->strip;
  uint64_t start = DT_MIN(in_header ? file->position : file->position - sizeof file->header, part.size);
  size_t count = (size_t)DT_MIN((uint64_t)size, part.size - start);
  memcpy(to, part.data + start, count);
  file->position += count;
  return (tmsize_t)count;
}

static tmsize_t refuse_write(thandle_t handle, void *from, tmsize_t size) {
  (void)handle;
  (void)from;
  (void)size;
  return -1;
}

static toff_t seek_file(thandle_t handle, toff_t offset, int whence) {
  strip_file *file = handle;
  if (whence == SEEK_SET)
    file->position = offset;
  else
    file->position = offset + (whence == SEEK_CUR ? file->position : file_size(handle));
  return file->position;
}

static int close_file(thandle_t handle) {
  (void)handle;
  return 0;
}

/* The fax decoder only warns of a row that it has had to make up, so a warning counts as an error. */
__attribute__((format(printf, 4, 0))) static int note_complaint(TIFF *tiff, void *handle, const char *module,
                                                                const char *format, va_list arguments) {
  (void)tiff;
  (void)module;
  strip_file *file = handle;
  if (!file->complaint[0])
    (void)vsnprintf(file->complaint, sizeof file->complaint, format, arguments);
  return 1;
}

static dt_status read_strip(const dt_codec_call *call, dt_bytes strip, const char *name, uint8_t *rows,
                            size_t size) {
  strip_file file = {.header = describe(call, strip), .strip = strip};
  TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
  if (!options)
    return dt_out_of_memory();
  TIFFOpenOptionsSetErrorHandlerExtR(options, note_complaint, &file);
  TIFFOpenOptionsSetWarningHandlerExtR(options, note_complaint, &file);
  TIFF *tiff = TIFFClientOpenExt("chunk", "rm", &file, read_file, refuse_write, seek_file, close_file,
                                 file_size, NULL, NULL, options);
  TIFFOpenOptionsFree(options);
  bool complete = tiff && TIFFReadEncodedStrip(tiff, 0, rows, (tmsize_t)size) == (tmsize_t)size;
  if (tiff)
    TIFFClose(tiff);
  if (!complete || file.complaint[0])
    return dt_fail(DT_CORRUPT, "damaged %s data: %s", name,
                   file.complaint[0] ? file.complaint : "it ends early");
  return DT_OK;
}

/* libtiff paints white the rows that NeXT data lacks. With the start of one more row appended, it complains.
 */
static dt_status check_next_rows(const dt_codec_call *call, const char *name, uint8_t *rows, size_t size) {
  uint8_t *longer = calloc(call->input.size + 1, 1);
  if (!longer)
    return dt_out_of_memory();
  memcpy(longer, call->input.data, call->input.size);
  dt_status status = read_strip(call, (dt_bytes){longer, call->input.size + 1}, name, rows, size);
  free(longer);
  return status;
}

/* libtiff 4.5 does not write a ThunderScan run that ends its row. Decoding over another background shows
 * which bytes those are, and they repeat the pixel before them. */
static dt_status finish_thunderscan_runs(const dt_codec_call *call, const char *name, uint8_t *rows,
                                         size_t size, size_t row_bytes) {
  uint8_t *again = malloc(size);
  if (!again)
    return dt_out_of_memory();
  memset(again, UINT8_MAX, size);
  dt_status status = read_strip(call, call->input, name, again, size);
  for (size_t at = 0; status == DT_OK && at < size; at++)
    if (rows[at] != again[at] && at % row_bytes)
      rows[at] = (uint8_t)((rows[at - 1] & 0xf) * 0x11);
  free(again);
  return status;
}

static void unpack_row(const uint8_t *packed, unsigned bits, uint32_t width, uint8_t *samples) {
  if (bits == 1) {
    dt_unpack_single_bits(samples, packed, 0, width);
    return;
  }
  unsigned mask = (1U << bits) - 1;
  for (size_t x = 0, bit = 0; x < width; x++, bit += bits)
    samples[x] = (uint8_t)(packed[bit / 8] >> (8 - bits - bit % 8) & mask);
}

static dt_status decode_rows(const dt_codec_call *call, const dt_canvas *canvas) {
  const dt_chunk *chunk = call->chunk;
  size_t row_bytes = (size_t)dt_ceil_div((uint64_t)chunk->width * chunk->bits, 8);
  uint8_t *rows = calloc(row_bytes, canvas->height);
  if (!rows)
    return dt_out_of_memory();
  size_t size = row_bytes * canvas->height;
  dt_status status = read_strip(call, call->input, canvas->codec_name, rows, size);
  if (status == DT_OK && call->step->libtiff.compression == COMPRESSION_NEXT)
    status = check_next_rows(call, canvas->codec_name, rows, size);
  if (status == DT_OK && call->step->libtiff.compression == COMPRESSION_THUNDERSCAN)
    status = finish_thunderscan_runs(call, canvas->codec_name, rows, size, row_bytes);
  for (uint32_t y = 0; status == DT_OK && y < canvas->height; y++)
    unpack_row(rows + y * row_bytes, chunk->bits, canvas->width, canvas->pixels + y * canvas->row_bytes);
  free(rows);
  return status;
}

dt_status dt_decode_libtiff(dt_codec_call *call) {
  const dt_chunk *chunk = call->chunk;
  const rare_codec *codec = CODECS;
  while (codec->compression != call->step->libtiff.compression)
    if (++codec == CODECS + DT_COUNT(CODECS))
      return dt_fail(DT_UNSUPPORTED, "TIFF compression %u is not supported", call->step->libtiff.compression);
  if (chunk->bits != codec->bits || chunk->samples != 1)
    return dt_fail(DT_CORRUPT, "%s data holds one sample of %u bits a pixel, not %u of %u", codec->name,
                   codec->bits, chunk->samples, chunk->bits);
  if (!call->input.size)
    return dt_fail(DT_CORRUPT, "damaged %s data: it is empty", codec->name);
  dt_canvas canvas = {.codec_name = codec->name,
                      .width = chunk->keep_width,
                      .height = chunk->keep_height,
                      .samples = 1,
                      .sample_bytes = 1};
  DT_TRY(dt_open_canvas(call, &canvas));
  return dt_close_canvas(call, &canvas, decode_rows(call, &canvas));
}
