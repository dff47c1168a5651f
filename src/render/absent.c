#include "render/absent.h"

#include <float.h>
#include <math.h>

/* Floats match as they do for GDAL, since the value has been through text: within a few of a float32's last
 * digits. Near the type's limit the sum overflows, which lets "-3.40282e38" stand for the limit itself. */
static bool is_near(double value, double no_data, dt_dtype dtype) {
  double sum = dtype == DT_FLOAT32 ? (double)(float)(value + no_data) : value + no_data;
  return value == no_data || fabs(value - no_data) < fabs(sum) * (2 * FLT_EPSILON) ||
         (isnan(value) && isnan(no_data));
}

void dt_mark_no_data(const dt_appearance *appearance, const uint8_t *samples, size_t pixel_count,
                     const uint8_t *no_data, uint8_t *absent) {
  dt_dtype dtype = appearance->dtype;
  size_t bytes = dt_dtype_size(dtype);
  uint64_t wanted_bits = dt_load_element(no_data, bytes);
  double wanted;
  dt_load_doubles((dt_run){no_data, dtype, 1, 1}, &wanted);
  for (size_t pixel = 0; pixel < pixel_count; pixel++, samples += appearance->samples * bytes) {
    bool matches = true;
    for (size_t i = 0; matches && i < appearance->color_samples; i++) {
      union {
        uint64_t bits;
        double value;
      } wide = {dt_load_element(samples + i * bytes, bytes)};
      union {
        uint32_t bits;
        float value;
      } narrow = {(uint32_t)wide.bits};
      matches = dt_is_float(dtype) ? is_near(dtype == DT_FLOAT32 ? narrow.value : wide.value, wanted, dtype)
                                   : wide.bits == wanted_bits;
    }
    absent[pixel] |= matches;
  }
}

void dt_shrink(dt_run pixels, const uint8_t *absent, dt_reduction across, dt_reduction down, uint8_t *shrunk,
               uint8_t *mask) {
  size_t bytes = dt_dtype_size(pixels.dtype), width = across.edges[across.count];
  for (size_t at = 0; at < across.count * down.count * pixels.stride; at++) {
    size_t pixel = at / pixels.stride, sample = at % pixels.stride, count = 0;
    const uint32_t *columns = across.edges + pixel % across.count, *rows = down.edges + pixel / across.count;
    double sum = 0, value;
    for (size_t y = rows[0]; y < rows[1]; y++)
      for (size_t from = y * width + columns[0]; from < y * width + columns[1]; from++) {
        if (absent && absent[from])
          continue;
        dt_load_doubles(
            (dt_run){pixels.samples + (from * pixels.stride + sample) * bytes, pixels.dtype, 1, 1}, &value);
        sum += value;
        count++;
      }
    mask[pixel] = count > 0;
    dt_store_sample(shrunk + at * bytes, pixels.dtype, count ? sum / (double)count : 0);
  }
}
