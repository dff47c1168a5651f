/* From the stored array, as the codecs give it, to finished samples. */
#ifndef DT_CODECS_SAMPLES_ROWS_H
#define DT_CODECS_SAMPLES_ROWS_H

#include "codecs/chunk.h"

typedef struct dt_layout {
  size_t element_bytes; /* of one finished sample */
  uint64_t row_bits;    /* from one stored row to the next; in subsampled YCbCr, a row of blocks */
  uint64_t plane_bits;
  size_t stored_bytes; /* the whole stored array */
  size_t needed_bytes; /* up to the end of the last kept row */
  bool in_place;       /* every kept sample is stored just where it belongs in the output */
} dt_layout;

/* For a chunk that dt_chunk_decoded_bytes has accepted. Refuses what dt_finish_rows cannot do. */
dt_status dt_plan_layout(const dt_chunk *chunk, dt_layout *layout);

/* `stored` holds at least needed_bytes. It may be `samples` itself if the layout is in place. */
dt_status dt_finish_rows(const dt_chunk *chunk, const dt_layout *layout, const uint8_t *stored,
                         uint8_t *samples);

#endif
