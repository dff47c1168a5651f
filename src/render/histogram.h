#ifndef DT_RENDER_HISTOGRAM_H
#define DT_RENDER_HISTOGRAM_H

#include "render/appearance.h"

enum { DT_HISTOGRAM_BINS = 256 };

typedef struct dt_histogram {
  dt_window range;  /* the least and the greatest value */
  dt_window window; /* from a low percentile to a high one, and never empty */
  uint32_t counts[DT_HISTOGRAM_BINS];
} dt_histogram;

/* Counts the finite colour samples of the pixels that are there. `absent` is as in dt_layer. */
void dt_measure(const dt_appearance *appearance, const uint8_t *samples, const uint8_t *absent,
                size_t pixel_count, dt_histogram *histogram);

#endif
