/* The marker segments at the start of a JPEG stream, for the formats that keep them apart from its data. */
#ifndef DT_CONTAINERS_TIFF_JPEG_HEADER_H
#define DT_CONTAINERS_TIFF_JPEG_HEADER_H

#include "base/bytes.h"

enum {
  MARKER_BASELINE_FRAME = 0xc0,
  MARKER_HUFFMAN_TABLES = 0xc4,
  MARKER_START = 0xd8,
  MARKER_SCAN = 0xda,
  MARKER_QUANTIZATION_TABLES = 0xdb,
  MARKER_RESTART_INTERVAL = 0xdd,
};

typedef struct dt_jpeg_header {
  size_t size; /* of the whole segments, up to the end of the first scan's header */
  bool has_start, has_jfif, has_quantization, has_huffman, has_frame, has_scan;
  uint32_t width, height, components;
  uint8_t sampling[2];       /* of the first component, across and down */
  uint32_t restart_interval; /* in MCUs; 0 for none */
} dt_jpeg_header;

/* Reads as many segments as `stream` starts with, which may be none. */
dt_jpeg_header dt_parse_jpeg_header(dt_bytes stream);

#endif
