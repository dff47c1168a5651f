/* Which of a run of planes lies at a given z, c and t. */
#ifndef DT_FORMATS_TIFF_AXES_H
#define DT_FORMATS_TIFF_AXES_H

#include "base/bytes.h"
#include "deeptile.h"

typedef enum dt_axis_kind { DT_AXIS_Z, DT_AXIS_C, DT_AXIS_T, DT_AXIS_KINDS } dt_axis_kind;

typedef struct dt_axis {
  dt_axis_kind kind;
  uint32_t size;
} dt_axis;

/* A file may state this many. The rest is room for a page's own samples and depth, and for the planes that
 * no stated axis accounts for. */
enum { DT_MOST_STATED_AXES = 12, DT_MOST_AXES = DT_MOST_STATED_AXES + 3 };

/* Fastest first. Several of one kind make one axis together. Start from {0}. */
typedef struct dt_axes {
  dt_axis items[DT_MOST_AXES];
  uint32_t count;
} dt_axes;

/* Adds a slower axis, unless its size is below 2. */
void dt_axes_add(dt_axes *axes, dt_axis_kind kind, uint64_t size);

/* `order` is the letters z, c and t, fastest first, and `sizes` are by kind. */
dt_axes dt_axes_in_order(const char *order, const uint32_t sizes[DT_AXIS_KINDS]);

/* Both saturate. */
uint64_t dt_axes_size(const dt_axes *axes, dt_axis_kind kind);
uint64_t dt_axes_plane_count(const dt_axes *axes);

uint64_t dt_axes_index(const dt_axes *axes, dt_plane plane);

#endif
