#ifndef DT_RENDER_LABELS_H
#define DT_RENDER_LABELS_H

#include "render/planes.h"

/* Writes red, green, blue and alpha, from 0 to 1, for a run of object IDs. `labels` is the packed table. */
void dt_color_labels(dt_bytes labels, dt_run run, dt_floats planes[4]);

#endif
