#include "render/projection.h"

#include <math.h>

static bool takes_mean(const dt_projection *projection) {
  return projection->is_mean && projection->appearance->model != DT_MODEL_LABELS;
}

/* A sample that has been NaN in every plane so far stays NaN, and so is told from one that has been absent.
 */
static void add_value(double value, bool is_mean, double *so_far, uint32_t *count) {
  if (!*count)
    *so_far = value;
  else if (!isnan(value))
    *so_far = is_mean ? *so_far + value : DT_MAX(*so_far, value);
  *count += !isnan(value);
}

void dt_add_plane(const dt_projection *projection, const uint8_t *samples, const uint8_t *absent) {
  const dt_appearance *appearance = projection->appearance;
  size_t total = projection->pixel_count * appearance->samples, bytes = dt_dtype_size(appearance->dtype);
  bool is_mean = takes_mean(projection);
  double values[DT_RUN_PIXELS];
  for (size_t first = 0; first < total; first += DT_RUN_PIXELS) {
    dt_run run = {samples + first * bytes, appearance->dtype, 1, DT_MIN(total - first, DT_RUN_PIXELS)};
    dt_load_doubles(run, values);
    for (size_t i = 0, at = first; i < run.count; i++, at++)
      if (!absent || !absent[at / appearance->samples])
        add_value(values[i], is_mean, &projection->values[at], &projection->counts[at]);
  }
}

dt_dtype dt_projected_dtype(const dt_appearance *appearance, bool is_mean) {
  dt_dtype dtype = appearance->dtype;
  bool is_measured = appearance->model == DT_MODEL_INTENSITY || appearance->model == DT_MODEL_MIN_IS_WHITE ||
                     appearance->model == DT_MODEL_RGB;
  if (!is_mean || !is_measured || dt_is_float(dtype))
    return dtype;
  return dt_dtype_size(dtype) <= 2 ? DT_FLOAT32 : DT_FLOAT64;
}

void dt_finish_projection(const dt_projection *projection, uint8_t *samples, uint8_t *mask) {
  bool is_mean = takes_mean(projection);
  dt_dtype dtype = dt_projected_dtype(projection->appearance, is_mean);
  size_t bytes = dt_dtype_size(dtype), per_pixel = projection->appearance->samples;
  for (size_t at = 0; at < projection->pixel_count * per_pixel; at++) {
    double value = projection->values[at];
    uint32_t count = projection->counts[at];
    dt_store_sample(samples + at * bytes, dtype, is_mean && count ? value / count : value);
    mask[at / per_pixel] = count || isnan(value);
  }
}
