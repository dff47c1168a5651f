/* The colour models: from stored samples to what they look like. */
#ifndef DT_RENDER_MODELS_H
#define DT_RENDER_MODELS_H

#include "render/transform.h"

/* Writes sRGB from 0 to 1, and gives the number of planes that hold it: 1 for grey, else 3.
 * `premultiplier` is the alpha to divide by, and `transform` the ICC profile's table; either may be NULL. */
size_t dt_load_color(const dt_appearance *appearance, dt_run run, const dt_floats *premultiplier,
                     const dt_transform *transform, dt_floats planes[4]);

/* Spreads planes[0], from 0 to 1, over the entries of a palette, and writes their colours to three planes. */
void dt_look_up_colors(dt_bytes palette, dt_floats *planes);

#endif
