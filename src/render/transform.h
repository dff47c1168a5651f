/* An ICC profile reduced to a table.
 *
 * Little CMS builds the table once for an image, in a module of its own. The table is small whatever the size
 * of the profile, so it travels with each tile, and any worker can apply it without that module. */
#ifndef DT_RENDER_TRANSFORM_H
#define DT_RENDER_TRANSFORM_H

#include "codecs/color_table.h"
#include "render/planes.h"

/* Makes the table for the appearance's profile. `transform` has room for DT_MAX_GRID_NODES. */
dt_status dt_build_transform(const dt_appearance *appearance, dt_transform *transform, size_t *size);

/* Checks a table that has travelled as bytes. */
dt_status dt_check_transform(const dt_appearance *appearance, const dt_transform *transform, size_t size);

/* Turns planes of device values from 0 to 1 into three planes of sRGB. */
void dt_apply_transform(const dt_transform *transform, dt_floats *planes);

#endif
