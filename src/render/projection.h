/* Combining the planes of a stack, one after another. */
#ifndef DT_RENDER_PROJECTION_H
#define DT_RENDER_PROJECTION_H

#include "render/planes.h"

typedef struct dt_projection {
  const dt_appearance *appearance;
  bool is_mean; /* else the maximum, which labels get in either case: a mean of IDs would be another object's
                 */
  size_t pixel_count;
  /* One of each for every sample, all 0 at first. */
  double *values;
  uint32_t *counts;
} dt_projection;

/* Leaves out NaN, and the pixels marked in `absent`, which may be NULL. */
void dt_add_plane(const dt_projection *projection, const uint8_t *samples, const uint8_t *absent);

/* Means of measurements keep their fractions, which a narrow window shows. */
dt_dtype dt_projected_dtype(const dt_appearance *appearance, bool is_mean);

/* Writes samples of that dtype, and sets `mask` to whether any plane had each pixel. */
void dt_finish_projection(const dt_projection *projection, uint8_t *samples, uint8_t *mask);

#endif
