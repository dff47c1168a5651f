/* What DT_CODEC_ICC makes of a profile, for render/transform.h to apply. */
#ifndef DT_CODECS_COLOR_TABLE_H
#define DT_CODECS_COLOR_TABLE_H

#include "base/bytes.h"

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

#endif
