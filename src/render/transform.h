/* An ICC profile reduced to a table.
 *
 * Little CMS builds the table once for an image, in a module of its own. The table is small whatever the size
 * of the profile, so it travels with each tile, and any worker can apply it without that module. */
#ifndef DT_RENDER_TRANSFORM_H
#define DT_RENDER_TRANSFORM_H

#include "render/planes.h"

enum { DT_CURVE_POINTS = 256, DT_MAX_TRANSFORM_INPUTS = 4, DT_MAX_GRID_NODES = 17 * 17 * 17 * 17 };

typedef struct dt_transform {
  uint32_t inputs;      /* 1 for grey, 3 for RGB, 4 for CMYK */
  uint32_t grid_points; /* along each input */
  uint32_t linear;      /* the nodes are linear light, and not yet clipped to sRGB's gamut */
  uint32_t curved;      /* inputs pass through the curves first */
  float curves[3][DT_CURVE_POINTS];
  /* Red, green and blue for each node, with the last input varying fastest; then one float of padding. */
  float nodes[];
} dt_transform;

static inline uint64_t dt_transform_bytes(uint64_t node_count) {
  return dt_add(sizeof(dt_transform) + sizeof(float), dt_mul(node_count, sizeof(float[3])));
}

/* Makes the table for the appearance's profile. `transform` has room for DT_MAX_GRID_NODES. */
dt_status dt_build_transform(const dt_appearance *appearance, dt_transform *transform, size_t *size);

/* Checks a table that has travelled as bytes. */
dt_status dt_check_transform(const dt_appearance *appearance, const dt_transform *transform, size_t size);

/* Turns planes of device values from 0 to 1 into three planes of sRGB. */
void dt_apply_transform(const dt_transform *transform, dt_floats *planes);

#endif
