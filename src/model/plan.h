/* The answer to "where is this region?": the chunks that cover it, and where each one's pixels go. */
#ifndef DT_MODEL_PLAN_H
#define DT_MODEL_PLAN_H

#include "base/arena.h"
#include "base/buffer.h"
#include "codecs/chunk.h"

#define DT_WHOLE_FILE UINT64_MAX

/* Where a chunk is stored, and where it lies in the image. */
typedef struct dt_placement {
  const char *key; /* of the file; NULL if the stored bytes are `extra` itself */
  uint64_t offset;
  uint64_t size;  /* DT_WHOLE_FILE for a file of its own, which reads as fill if it is absent */
  dt_bytes extra; /* tables that the codecs need */

  uint32_t x, y;  /* of the chunk's top-left pixel, in the level */
  uint32_t plane; /* which of the decoded chunk's planes is wanted */
  uint32_t
      first_sample; /* which sample of the region's pixels its first sample is: not 0 for planar colour */
} dt_placement;

/* One chunk, and the rectangle to copy from its decoded samples. */
typedef struct dt_piece {
  const char *key;
  uint64_t offset, size;
  dt_bytes recipe; /* for dt_decode_recipe */
  size_t decoded_bytes;
  uint32_t codecs; /* bit n is set if a step uses dt_codec n */

  dt_box target;         /* relative to the region */
  uint32_t first_sample; /* in the region's pixels */
  uint32_t samples;      /* per pixel of the chunk */
  size_t source_start;   /* in samples from the start of the decoded chunk */
  size_t source_stride;  /* samples from one of its rows to the next */
} dt_piece;

typedef struct dt_plan {
  dt_box box; /* the region: inside the level, and not empty */
  dt_dtype dtype;
  uint32_t samples;

  dt_buffer pieces; /* dt_piece; what none covers is fill */
  dt_buffer holes;  /* dt_box, relative to the region: these render transparent */
  dt_arena arena;
  uint64_t extra_bytes; /* of all the pieces, each of which has its own copy */

  bool has_fill;   /* in place of the level's */
  uint8_t fill[8]; /* as in dt_level */

  /* The host sets this if the region is to be rendered. The rest matters only then. */
  bool is_shown;
  bool fill_is_absent; /* the plan's own fill marks pixels without data, wherever it occurs */
  bool has_stand_ins;  /* holes are drawn from the next finer level */
  /* NULL, or bytes that are 0 where pixels are absent. It outranks the holes and the fill. Each pixel has the
   * value that lies under its centre. */
  struct dt_plan *mask;
  uint32_t mask_sizes[4]; /* the whole mask's width and height, then the level's */
} dt_plan;

/* Adds the part of a chunk that lies in the region, if any. Copies all that it is given.
 * DT_CORRUPT if the chunk's samples are not of the plan's dtype or do not fit its pixels. */
dt_status dt_plan_add(dt_plan *plan, const dt_chunk *chunk, const dt_placement *placement);

/* Marks an area of the level that the file leaves out. It reads as fill and renders transparent. */
dt_status dt_plan_add_hole(dt_plan *plan, dt_box area);

/* Starts plan->mask, with the box that the region needs. `sizes` are as in the plan. */
dt_status dt_plan_add_mask(dt_plan *plan, const uint32_t sizes[4]);

void dt_plan_drop_mask(dt_plan *plan);

/* Leaves the plan ready for another attempt. */
void dt_plan_free(dt_plan *plan);

#endif
