/* The frame header of a JPEG stream, read before libjpeg sees it: to refuse processes by name, and to mend
 * the size of a stream that is decoded piece by piece. */
#ifndef DT_CODECS_HEAVY_JPEG_HEADER_H
#define DT_CODECS_HEAVY_JPEG_HEADER_H

#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_jpeg_frame {
  uint32_t bits;
  size_t size_offset; /* of the height and the width, each two bytes, big-endian */
} dt_jpeg_frame;

/* DT_UNSUPPORTED for the processes that libjpeg lacks. */
dt_status dt_find_jpeg_frame(dt_bytes stream, dt_jpeg_frame *frame);

#endif
