/* What a JPEG 2000 stream says of itself, read before OpenJPEG sees it. OpenJPEG allocates whatever a header
 * asks for, and leaves a tile black without complaint when its data is missing. */
#ifndef DT_CODECS_HEAVY_JPEG2000_HEADER_H
#define DT_CODECS_HEAVY_JPEG2000_HEADER_H

#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_jpeg2000_header {
  dt_bytes codestream;          /* up to the end of the last tile part */
  dt_bytes channel_definitions; /* the entries of a JP2 file's cdef box, six bytes each */
  uint32_t x0, y0, x1, y1;      /* the picture on the reference grid */
  uint32_t components;
  uint32_t bits;            /* of the deepest component */
  uint32_t wavelet_levels;  /* the fewest of any component: how many resolutions can be dropped */
  bool component_transform; /* OpenJPEG undoes it */
  bool marked_ycbcr;        /* by a JP2 file's colr box */
  bool made_by_openjpeg;
  bool has_libvips_lossy_style;
} dt_jpeg2000_header;

/* Takes a codestream or a JP2 file. Fails unless every part of every tile is there, and the tiles, precincts
 * and code blocks are few enough to keep track of. */
dt_status dt_read_jpeg2000_header(dt_bytes stream, dt_jpeg2000_header *header);

#endif
