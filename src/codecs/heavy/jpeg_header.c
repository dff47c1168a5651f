#include "codecs/heavy/jpeg_header.h"

enum { SOI = 0xd8, EOI = 0xd9, SOS = 0xda, SOF_JPEG_LS = 0xf7, FRAME_START_BYTES = 7 };

static bool is_frame(uint8_t marker) {
  return marker >> 4 == 0xc && marker != 0xc4 && marker != 0xc8 && marker != 0xcc;
}

/* False also for a stuffed zero and a fill byte, which are no markers at all. */
static bool has_length(uint8_t marker) {
  return marker > 1 && marker != 0xff && (marker < 0xd0 || marker > EOI);
}

static dt_status check_process(uint8_t marker) {
  if (marker == SOF_JPEG_LS)
    return dt_fail(DT_UNSUPPORTED, "JPEG-LS is not supported");
  if ((marker & 3) == 3)
    return dt_fail(DT_UNSUPPORTED, "lossless JPEG is not supported");
  if (marker & 4)
    return dt_fail(DT_UNSUPPORTED, "hierarchical JPEG is not supported");
  return DT_OK;
}

dt_status dt_find_jpeg_frame(dt_bytes stream, dt_jpeg_frame *frame) {
  const uint8_t *bytes = stream.data;
  if (stream.size < 2 || bytes[0] != 0xff || bytes[1] != SOI)
    return dt_fail(DT_CORRUPT, "the data is not JPEG: it lacks the start marker");
  size_t at = 2;
  while (at + 2 + FRAME_START_BYTES <= stream.size) {
    uint8_t marker = bytes[at + 1];
    if (bytes[at] != 0xff || !has_length(marker)) {
      at++; /* libjpeg too skips junk between segments */
    } else if (is_frame(marker) || marker == SOF_JPEG_LS) {
      *frame = (dt_jpeg_frame){.bits = bytes[at + 4], .size_offset = at + 5};
      return check_process(marker);
    } else if (marker == SOS) {
      break;
    } else {
      at += 2 + (size_t)dt_load_uint(bytes + at + 2, 2, true);
    }
  }
  return dt_fail(DT_CORRUPT, "the JPEG data has no frame header");
}
