/* Rendering as the pixels module exports it. Each job starts with fit_display, whose result the other calls
 * use. Records cross as arrays of doubles; js/worker/render.ts has the same layouts. */
#include "render/render.h"
#include "export.h"
#include "render/absent.h"
#include "render/colormap.h"
#include "render/histogram.h"
#include "render/projection.h"

static dt_appearance appearance;

/* `packed` must last until the job ends. */
DT_EXPORT dt_status fit_display(const uint8_t *packed, size_t size, dt_dtype dtype, uint32_t samples,
                                uint32_t channel_count) {
  return dt_fit_display((dt_bytes){packed, size}, dtype, samples, channel_count, &appearance);
}

typedef struct defaults_record {
  dt_window stored_window;
  double needs_sampling, alpha_channel, profile_bytes;
} defaults_record;

DT_EXPORT void choose_defaults(dt_channel_default *channels, defaults_record *defaults) {
  dt_choose_defaults(&appearance, channels);
  *defaults = (defaults_record){dt_stored_window(&appearance), dt_needs_sampling(&appearance),
                                dt_has_alpha_channel(&appearance) ? (double)appearance.alpha_sample : -1,
                                appearance.profile.size};
}

DT_EXPORT size_t transform_capacity(void) {
  return (size_t)dt_transform_bytes(DT_MAX_GRID_NODES);
}

/* The table's size, or minus the status. */
DT_EXPORT int32_t build_transform(dt_transform *transform) {
  size_t size;
  dt_status status = dt_build_transform(&appearance, transform, &size);
  return status == DT_OK ? (int32_t)size : -(int32_t)status;
}

typedef struct histogram_record {
  dt_window range, window, automatic_window;
  double counts[DT_HISTOGRAM_BINS];
} histogram_record;

DT_EXPORT void measure(const uint8_t *samples, const uint8_t *absent, size_t pixel_count,
                       histogram_record *record) {
  dt_histogram histogram;
  dt_measure(&appearance, samples, absent, pixel_count, &histogram);
  record->range = histogram.range;
  record->window = histogram.window;
  record->automatic_window = dt_automatic_window(&appearance, histogram.window);
  for (size_t bin = 0; bin < DT_HISTOGRAM_BINS; bin++)
    record->counts[bin] = histogram.counts[bin];
}

DT_EXPORT void mark_no_data(const uint8_t *samples, size_t pixel_count, const uint8_t *no_data,
                            uint8_t *absent) {
  dt_mark_no_data(&appearance, samples, pixel_count, no_data, absent);
}

/* Needs no display. */
DT_EXPORT void shrink(const uint8_t *pixels, const uint8_t *absent, dt_dtype dtype, size_t samples,
                      const uint32_t *columns, size_t width, const uint32_t *rows, size_t height,
                      uint8_t *shrunk, uint8_t *mask) {
  dt_shrink((dt_run){pixels, dtype, samples, 0}, absent, (dt_reduction){columns, width},
            (dt_reduction){rows, height}, shrunk, mask);
}

/* `sums` holds the values of a dt_projection, and then its counts. */
static dt_projection projection_in(double *sums, size_t pixel_count, bool is_mean) {
  return (dt_projection){&appearance, is_mean, pixel_count, sums,
                         (uint32_t *)(sums + pixel_count * appearance.samples)};
}

DT_EXPORT void add_plane(double *sums, size_t pixel_count, bool is_mean, const uint8_t *samples,
                         const uint8_t *absent) {
  dt_projection projection = projection_in(sums, pixel_count, is_mean);
  dt_add_plane(&projection, samples, absent);
}

DT_EXPORT void finish_projection(double *sums, size_t pixel_count, bool is_mean, uint8_t *samples,
                                 uint8_t *mask) {
  dt_projection projection = projection_in(sums, pixel_count, is_mean);
  dt_finish_projection(&projection, samples, mask);
}

DT_EXPORT size_t projected_sample_bytes(bool is_mean) {
  return dt_dtype_size(dt_projected_dtype(&appearance, is_mean));
}

/* The layers of this job are means. */
DT_EXPORT void expect_means(void) {
  appearance.dtype = dt_projected_dtype(&appearance, true);
}

/* For the build, which puts them into the viewer. */
DT_EXPORT const char *list_colormaps(void) {
  static dt_buffer names;
  names.size = 0;
  return dt_list_colormaps(&names);
}

DT_EXPORT size_t layer_bytes(void) {
  return sizeof(dt_layer);
}

/* Without a colour, which a negative one stands for, the channel shows the colours that its values have. */
DT_EXPORT void set_layer(dt_layer *layer, const uint8_t *samples, const uint8_t *absent, double low,
                         double high, double gamma, int32_t color, const char *colormap, uint32_t channel) {
  *layer = (dt_layer){samples,
                      absent,
                      {low, high},
                      gamma,
                      color < 0 ? DT_WHITE : (uint32_t)color,
                      colormap,
                      color < 0 ? dt_lookup_table(&appearance, channel) : NULL};
}

DT_EXPORT dt_status render(const dt_layer *layers, size_t layer_count, const uint8_t *alpha_channel,
                           const dt_transform *transform, size_t transform_bytes, size_t pixel_count,
                           uint8_t *rgba) {
  if (transform)
    DT_TRY(dt_check_transform(&appearance, transform, transform_bytes));
  dt_scene scene = {&appearance, transform, alpha_channel, layers, layer_count, pixel_count};
  return dt_render(&scene, rgba);
}
