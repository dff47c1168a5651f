#include "codecs/heavy/jpeg2000_header.h"

#include <stdlib.h>
#include <string.h>

enum { COD = 0xff52, COC = 0xff53, COM = 0xff64, SOT = 0xff90, SOD = 0xff93, EOC = 0xffd9 };

enum {
  SOT_BYTES = 12,
  MAX_WAVELET_LEVELS = 32,
  /* OpenJPEG holds about 1 kB for each component of each tile, and 400 bytes for each code block of one. */
  MAX_TILE_COMPONENTS = 65535,
  MAX_CODE_BLOCKS = 1 << 20,
  MAX_CODE_BLOCK_LAYERS = 1 << 25,
};

typedef struct tile_progress {
  uint16_t parts_seen, parts_promised;
} tile_progress;

typedef struct codestream_scan {
  dt_jpeg2000_header *header;
  uint32_t tile_width, tile_height, tile_count;
  uint32_t layers;      /* the most of any coding style */
  uint64_t code_blocks; /* likewise, in one component of one tile */
  tile_progress *tiles;
} codestream_scan;

/* A big-endian field; 0 if it lies past the end. */
static uint32_t field(dt_bytes bytes, size_t offset, size_t size) {
  return offset + size <= bytes.size ? (uint32_t)dt_load_uint(bytes.data + offset, size, true) : 0;
}

static dt_bytes after(dt_bytes bytes, size_t count) {
  return count < bytes.size ? (dt_bytes){bytes.data + count, bytes.size - count} : (dt_bytes){NULL, 0};
}

static bool holds_at(dt_bytes bytes, size_t offset, const char *text) {
  return offset + strlen(text) <= bytes.size && memcmp(bytes.data + offset, text, strlen(text)) == 0;
}

static dt_status truncated(void) {
  return dt_fail(DT_CORRUPT, "the JPEG 2000 data is truncated or damaged");
}

static dt_status find_codestream(dt_bytes boxes, dt_jpeg2000_header *header) {
  enum { ENUMERATED = 1, SYCC = 18 };
  while (boxes.size >= 8) {
    size_t start = 8, size = field(boxes, 0, 4);
    if (size == 1) {
      start = 16;
      size = field(boxes, 12, 4);
    }
    /* The codestream delimits itself, and not every writer fills in its box's size. */
    if (holds_at(boxes, 4, "jp2c")) {
      header->codestream = after(boxes, start);
      return DT_OK;
    }
    if (size < start || size > boxes.size)
      break;
    dt_bytes content = {boxes.data + start, size - start};
    if (holds_at(boxes, 4, "pclr"))
      return dt_fail(DT_UNSUPPORTED, "JPEG 2000 with a palette of its own is not supported");
    if (holds_at(boxes, 4, "colr") && field(content, 0, 1) == ENUMERATED)
      header->marked_ycbcr |= field(content, 3, 4) == SYCC;
    if (holds_at(boxes, 4, "cdef"))
      header->channel_definitions = after(content, 2);
    boxes = after(boxes, holds_at(boxes, 4, "jp2h") ? start : size);
  }
  return truncated();
}

/* Splits off the segment at the start of *rest, and gives what follows its length. */
static dt_status take_segment(dt_bytes *rest, dt_bytes *content) {
  size_t size = 2 + (size_t)field(*rest, 2, 2);
  if (field(*rest, 0, 1) != 0xff || size < 4 || size > rest->size)
    return truncated();
  *content = (dt_bytes){rest->data + 4, size - 4};
  *rest = after(*rest, size);
  return DT_OK;
}

static dt_status read_size(codestream_scan *scan, dt_bytes siz) {
  enum { COMPONENTS_OFFSET = 36 };
  dt_jpeg2000_header *header = scan->header;
  header->x1 = field(siz, 2, 4);
  header->y1 = field(siz, 6, 4);
  header->x0 = field(siz, 10, 4);
  header->y0 = field(siz, 14, 4);
  uint32_t tile_width = field(siz, 18, 4), tile_height = field(siz, 22, 4);
  uint32_t tile_x0 = field(siz, 26, 4), tile_y0 = field(siz, 30, 4);
  header->components = field(siz, 34, 2);
  if (header->x0 >= header->x1 || header->y0 >= header->y1 || !tile_width || !tile_height ||
      tile_x0 > header->x0 || tile_y0 > header->y0 || !header->components ||
      siz.size != COMPONENTS_OFFSET + 3 * (size_t)header->components)
    return dt_fail(DT_CORRUPT, "the JPEG 2000 header states an impossible size");
  for (size_t at = COMPONENTS_OFFSET; at < siz.size; at += 3)
    header->bits = DT_MAX(header->bits, (siz.data[at] & 0x7fU) + 1);

  uint64_t tiles =
      dt_ceil_div(header->x1 - tile_x0, tile_width) * dt_ceil_div(header->y1 - tile_y0, tile_height);
  if (dt_mul(tiles, header->components) > MAX_TILE_COMPONENTS)
    return dt_fail(DT_LIMIT, "the JPEG 2000 picture is split into too many tiles");
  scan->tile_count = (uint32_t)tiles;
  scan->tile_width = DT_MIN(tile_width, header->x1 - header->x0);
  scan->tile_height = DT_MIN(tile_height, header->y1 - header->y0);
  return DT_OK;
}

/* `style` is the part that COD and COC share. Small precincts make code blocks smaller than it says. */
static void read_coding_style(codestream_scan *scan, dt_bytes style, bool has_precincts) {
  uint32_t levels = DT_MIN(field(style, 0, 1), (uint32_t)MAX_WAVELET_LEVELS);
  uint64_t blocks = 0;
  for (uint32_t resolution = 0; resolution <= levels; resolution++) {
    uint32_t precinct = has_precincts ? field(style, 5 + (size_t)resolution, 1) : 0xff;
    uint32_t halved = resolution > 0; /* it has three bands of half its size */
    uint32_t dropped = levels - resolution;
    uint32_t width_log2 = dropped + DT_MIN(field(style, 1, 1) + 2 + halved, precinct & 15);
    uint32_t height_log2 = dropped + DT_MIN(field(style, 2, 1) + 2 + halved, precinct >> 4);
    uint64_t per_band = dt_ceil_div(scan->tile_width, 1ULL << width_log2) *
                        dt_ceil_div(scan->tile_height, 1ULL << height_log2);
    blocks = dt_add(blocks, dt_mul(per_band, halved ? 3 : 1));
  }
  scan->code_blocks = DT_MAX(scan->code_blocks, blocks);
  scan->header->wavelet_levels = DT_MIN(scan->header->wavelet_levels, levels);
}

/* A whole COD segment: precincts, RPCL order, one layer, the component transform, six wavelet levels, code
 * blocks of 64 x 64, the irreversible wavelet, and precincts of 256 x 256 throughout. */
static bool is_libvips_lossy_style(dt_bytes cod) {
  static const uint8_t STYLE[] = {1, 2, 0, 1, 1, 6, 4, 4, 0, 0, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88};
  return cod.size == sizeof STYLE && memcmp(cod.data, STYLE, sizeof STYLE) == 0;
}

/* Reads the main header or that of a tile part, up to the marker `last`. */
static dt_status read_segments(codestream_scan *scan, dt_bytes *rest, uint32_t last) {
  dt_jpeg2000_header *header = scan->header;
  for (uint32_t marker; (marker = field(*rest, 0, 2)) != last;) {
    dt_bytes content;
    DT_TRY(take_segment(rest, &content));
    if (marker == COD) {
      scan->layers = DT_MAX(scan->layers, field(content, 2, 2));
      header->component_transform = field(content, 4, 1) != 0;
      header->has_libvips_lossy_style = is_libvips_lossy_style(content);
      read_coding_style(scan, after(content, 5), field(content, 0, 1) & 1);
    } else if (marker == COC) {
      size_t index_bytes = header->components > 256 ? 2 : 1;
      read_coding_style(scan, after(content, index_bytes + 1), field(content, index_bytes, 1) & 1);
    } else if (marker == COM) {
      header->made_by_openjpeg |= holds_at(content, 2, "Created by OpenJPEG");
    }
  }
  return DT_OK;
}

static dt_status read_tile_part(codestream_scan *scan, dt_bytes *rest) {
  uint32_t index = field(*rest, 4, 2);
  size_t size = field(*rest, 6, 4);
  if (size == 0) /* the last part may run to the end marker, which padding or boxes may follow */
    for (size = rest->size; size > 0 && field(*rest, size, 2) != EOC;)
      size--;
  if (index >= scan->tile_count || size < SOT_BYTES || size > rest->size)
    return truncated();
  tile_progress *tile = &scan->tiles[index];
  tile->parts_seen++;
  tile->parts_promised = (uint16_t)DT_MAX(tile->parts_promised, field(*rest, 11, 1));
  dt_bytes part = {rest->data + SOT_BYTES, size - SOT_BYTES};
  *rest = after(*rest, size);
  return part.size ? read_segments(scan, &part, SOD) : DT_OK;
}

static dt_status read_tiles(codestream_scan *scan, dt_bytes rest) {
  while (field(rest, 0, 2) == SOT)
    DT_TRY(read_tile_part(scan, &rest));
  scan->header->codestream.size -= rest.size;
  bool ended = field(rest, 0, 2) == EOC;
  for (uint32_t i = 0; i < scan->tile_count; i++) {
    tile_progress tile = scan->tiles[i];
    if (!tile.parts_seen || tile.parts_seen < tile.parts_promised || (!tile.parts_promised && !ended))
      return truncated();
  }
  return DT_OK;
}

static dt_status check_work(const codestream_scan *scan) {
  uint64_t blocks = dt_mul(scan->code_blocks, scan->header->components);
  if (blocks > MAX_CODE_BLOCKS ||
      dt_mul(dt_mul(blocks, scan->tile_count), scan->layers) > MAX_CODE_BLOCK_LAYERS)
    return dt_fail(DT_LIMIT, "the JPEG 2000 picture is split into too many code blocks or layers");
  return DT_OK;
}

dt_status dt_read_jpeg2000_header(dt_bytes stream, dt_jpeg2000_header *header) {
  *header = (dt_jpeg2000_header){.codestream = stream, .wavelet_levels = MAX_WAVELET_LEVELS};
  if (holds_at(stream, 4, "jP  "))
    DT_TRY(find_codestream(stream, header));
  if (!holds_at(header->codestream, 0, "\xff\x4f\xff\x51"))
    return dt_fail(DT_CORRUPT, "the data is not JPEG 2000: it lacks the start marker");

  codestream_scan scan = {.header = header};
  dt_bytes rest = after(header->codestream, 2), siz;
  DT_TRY(take_segment(&rest, &siz));
  DT_TRY(read_size(&scan, siz));
  DT_TRY(read_segments(&scan, &rest, SOT));
  scan.tiles = calloc(scan.tile_count, sizeof *scan.tiles);
  if (!scan.tiles)
    return dt_out_of_memory();
  dt_status status = read_tiles(&scan, rest);
  free(scan.tiles);
  DT_TRY(status);
  return check_work(&scan);
}
