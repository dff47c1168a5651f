#include "containers/tiff/jpeg_header.h"

#include "base/text.h"

enum { MARKER_FIRST_RESTART = 0xd0, MARKER_END = 0xd9, MARKER_JFIF = 0xe0, MARKER_LAST_HUFFMAN_FRAME = 0xc3 };

static void note_segment(dt_jpeg_header *header, uint8_t marker, dt_bytes body) {
  header->has_jfif |= marker == MARKER_JFIF && dt_starts_with(body, "JFIF");
  header->has_quantization |= marker == MARKER_QUANTIZATION_TABLES;
  header->has_huffman |= marker == MARKER_HUFFMAN_TABLES;
  header->has_scan |= marker == MARKER_SCAN;
  if (marker == MARKER_RESTART_INTERVAL && body.size >= 2)
    header->restart_interval = (uint32_t)dt_load_uint(body.data, 2, true);
  if (marker <= MARKER_LAST_HUFFMAN_FRAME && body.size >= 9) {
    header->has_frame = true;
    header->height = (uint32_t)dt_load_uint(body.data + 1, 2, true);
    header->width = (uint32_t)dt_load_uint(body.data + 3, 2, true);
    header->components = body.data[5];
    header->sampling[0] = body.data[7] >> 4;
    header->sampling[1] = body.data[7] & 15;
  }
}

dt_jpeg_header dt_parse_jpeg_header(dt_bytes stream) {
  dt_jpeg_header header = {0};
  size_t at = 0;
  while (!header.has_scan && stream.size - at >= 2 && stream.data[at] == 0xff) {
    uint8_t marker = stream.data[at + 1];
    if (marker == 0xff) { /* padding */
      at++;
      continue;
    }
    if (marker < MARKER_BASELINE_FRAME || marker == MARKER_END)
      break;
    size_t size = 2;
    header.has_start |= marker == MARKER_START;
    if (marker < MARKER_FIRST_RESTART || marker > MARKER_START) {
      size += stream.size - at >= 4 ? (size_t)dt_load_uint(stream.data + at + 2, 2, true) : 0;
      if (size < 4 || size > stream.size - at)
        break;
      note_segment(&header, marker, (dt_bytes){stream.data + at + 4, size - 4});
    }
    at += size;
    header.size = at;
  }
  return header;
}
