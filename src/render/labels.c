#include "render/labels.h"

#include <math.h>

#include "codecs/samples/numbers.h"
#include "render/packed.h"

/* Steps of the golden ratio keep the hues of neighbouring IDs far apart. No colour is dark or grey. */
static void automatic_color(uint64_t id, uint8_t rgba[4]) {
  uint64_t turn = id * 0x9e3779b97f4a7c15ULL;
  int32_t hue = (int32_t)((turn >> 32) * 6 >> 24); /* 256 to each sixth of the circle */
  int32_t darkest = (int32_t)(turn >> 32 & 0x3f), lightest = UINT8_MAX - (int32_t)(turn >> 40 & 0x3f);
  for (int32_t i = 0; i < 3; i++) {
    int32_t distance = (hue + (3 - i) * 512) % 1536 - 768; /* from this primary's opposite */
    int32_t share = (distance < 0 ? -distance : distance) - 256;
    rgba[i] = (uint8_t)(darkest + (lightest - darkest) * (share < 0 ? 0 : DT_MIN(share, 256)) / 256);
  }
  rgba[3] = UINT8_MAX;
}

static void find_color(dt_bytes labels, uint64_t id, uint8_t rgba[4]) {
  memset(rgba, 0, 4);
  if (id == 0)
    return;
  for (size_t low = 0, high = labels.size / DT_LABEL_BYTES; low < high;) {
    size_t middle = low + (high - low) / 2;
    const uint8_t *label = labels.data + middle * DT_LABEL_BYTES;
    uint64_t listed = dt_load_element(label, sizeof listed);
    if (listed == id) {
      memcpy(rgba, label + sizeof listed, 4);
      return;
    }
    if (listed < id)
      low = middle + 1;
    else
      high = middle;
  }
  automatic_color(id, rgba);
}

/* Some tools save IDs as floats. */
static uint64_t id_of(const uint8_t *sample, dt_dtype dtype) {
  size_t bytes = dt_dtype_size(dtype);
  if (dt_is_float(dtype)) {
    double value;
    dt_load_doubles((dt_run){sample, dtype, 1, 1}, &value);
    return fabs(value) < 0x1p63 ? (uint64_t)(int64_t)value : 0;
  }
  uint64_t bits = dt_load_element(sample, bytes);
  return dt_is_signed_integer(dtype) ? dt_extend_sign(bits, (unsigned)bytes * 8) : bits;
}

void dt_color_labels(dt_bytes labels, dt_run run, dt_floats planes[4]) {
  size_t bytes = dt_dtype_size(run.dtype);
  uint64_t last_bits = 0;
  float color[4] = {0};
  for (size_t pixel = 0; pixel < run.count; pixel++) {
    const uint8_t *sample = run.samples + pixel * run.stride * bytes;
    uint64_t bits = dt_load_element(sample, bytes);
    if (bits != last_bits) {
      uint8_t rgba[4];
      find_color(labels, id_of(sample, run.dtype), rgba);
      for (size_t i = 0; i < 4; i++)
        color[i] = rgba[3] ? (float)rgba[i] / UINT8_MAX : 0;
      last_bits = bits;
    }
    for (size_t i = 0; i < 4; i++)
      planes[i].values[pixel] = color[i];
  }
}
