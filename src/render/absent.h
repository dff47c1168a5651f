/* Pixels that are not there. `absent` has a byte for each pixel, as in dt_layer. */
#ifndef DT_RENDER_ABSENT_H
#define DT_RENDER_ABSENT_H

#include "render/planes.h"

/* Marks the pixels whose colour samples all equal the sample `no_data`. */
void dt_mark_no_data(const dt_appearance *appearance, const uint8_t *samples, size_t pixel_count,
                     const uint8_t *no_data, uint8_t *absent);

/* Along one axis, pixel i of a smaller picture covers those from edges[i] up to edges[i + 1] of a larger. */
typedef struct dt_reduction {
  const uint32_t *edges;
  size_t count;
} dt_reduction;

/* Averages the pixels that are there, and sets `mask` to whether there was any. The edges start at 0 and end
 * at the size of `pixels`, whose stride is its samples a pixel. `absent` may be NULL. */
void dt_shrink(dt_run pixels, const uint8_t *absent, dt_reduction across, dt_reduction down, uint8_t *shrunk,
               uint8_t *mask);

#endif
