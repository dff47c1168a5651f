#include "formats/tiff/axes.h"

void dt_axes_add(dt_axes *axes, dt_axis_kind kind, uint64_t size) {
  if (size > 1 && axes->count < DT_MOST_AXES)
    axes->items[axes->count++] = (dt_axis){kind, (uint32_t)DT_MIN(size, UINT32_MAX)};
}

dt_axes dt_axes_in_order(const char *order, const uint32_t sizes[DT_AXIS_KINDS]) {
  dt_axes axes = {0};
  for (; *order; order++) {
    dt_axis_kind kind = *order == 'z' ? DT_AXIS_Z : *order == 'c' ? DT_AXIS_C : DT_AXIS_T;
    dt_axes_add(&axes, kind, sizes[kind]);
  }
  return axes;
}

uint64_t dt_axes_size(const dt_axes *axes, dt_axis_kind kind) {
  uint64_t size = 1;
  for (uint32_t i = 0; i < axes->count; i++) {
    if (axes->items[i].kind == kind)
      size = dt_mul(size, axes->items[i].size);
  }
  return size;
}

uint64_t dt_axes_plane_count(const dt_axes *axes) {
  uint64_t count = 1;
  for (uint32_t i = 0; i < axes->count; i++)
    count = dt_mul(count, axes->items[i].size);
  return count;
}

uint64_t dt_axes_index(const dt_axes *axes, dt_plane plane) {
  uint32_t position[DT_AXIS_KINDS] = {plane.z, plane.c, plane.t};
  uint64_t index = 0, stride = 1;
  for (uint32_t i = 0; i < axes->count; i++) {
    dt_axis axis = axes->items[i];
    index = dt_add(index, dt_mul(position[axis.kind] % axis.size, stride));
    position[axis.kind] /= axis.size;
    stride = dt_mul(stride, axis.size);
  }
  return index;
}
