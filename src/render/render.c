#include "render/render.h"

#include <stdlib.h>

#include "render/colormap.h"
#include "render/labels.h"
#include "render/models.h"

enum { ALPHA = 3 };

/* What one layer contributes to a run, from 0 to 1. */
typedef struct paint {
  dt_floats planes[4];
  size_t plane_count; /* 1 for grey, else 3 */
  dt_floats alpha;
  bool has_alpha;
} paint;

/* Samples from one pixel on. */
static dt_run run_of(const dt_appearance *appearance, const uint8_t *samples, size_t first, size_t count) {
  return (dt_run){samples + first * appearance->samples * dt_dtype_size(appearance->dtype), appearance->dtype,
                  appearance->samples, count};
}

static void load_alpha(const dt_scene *scene, dt_run run, size_t first, paint *out) {
  const dt_appearance *appearance = scene->appearance;
  bool is_interleaved = appearance->alpha && appearance->color_samples > 1;
  if (is_interleaved)
    run.samples += appearance->alpha_sample * dt_dtype_size(run.dtype);
  else if (scene->alpha_channel)
    run = run_of(appearance, scene->alpha_channel, first, run.count);
  out->has_alpha = is_interleaved || scene->alpha_channel;
  /* Beside measurements in wide integers, GDAL and libvips write 255 for opaque. */
  bool is_byte_scale =
      !is_interleaved && appearance->alpha == DT_ALPHA_STRAIGHT && appearance->full_scale > UINT16_MAX;
  if (out->has_alpha)
    dt_load_windowed(run, (dt_window){0, is_byte_scale ? UINT8_MAX : appearance->full_scale}, &out->alpha);
}

/* Where stored values are not yet light, the window acts on the colour that they stand for. */
static void load_windowed(const dt_scene *scene, dt_run run, dt_window window, paint *out) {
  const dt_appearance *appearance = scene->appearance;
  bool premultiplied = out->has_alpha && appearance->alpha == DT_ALPHA_PREMULTIPLIED;
  bool inverted = appearance->model == DT_MODEL_MIN_IS_WHITE;
  if (appearance->model == DT_MODEL_PALETTE ||
      (appearance->model <= DT_MODEL_RGB && !premultiplied && !scene->transform)) {
    out->plane_count = appearance->color_samples;
    for (size_t i = 0; i < out->plane_count; i++, run.samples += dt_dtype_size(run.dtype))
      dt_load_windowed(run, inverted ? (dt_window){window.high, window.low} : window, &out->planes[i]);
    return;
  }
  out->plane_count =
      dt_load_color(appearance, run, premultiplied ? &out->alpha : NULL, scene->transform, out->planes);
  double low = window.low / appearance->full_scale, high = window.high / appearance->full_scale;
  window = inverted ? (dt_window){1 - high, 1 - low} : (dt_window){low, high};
  for (size_t i = 0; i < out->plane_count && (low != 0 || high != 1); i++)
    dt_load_windowed((dt_run){(const uint8_t *)&out->planes[i], DT_FLOAT32, 1, DT_RUN_PIXELS}, window,
                     &out->planes[i]);
}

static void reduce_to_luma(dt_floats *planes) {
  for (size_t i = 0; i < DT_RUN_VECTORS; i++)
    planes[0].vectors[i] =
        planes[0].vectors[i] * 0.2126F + planes[1].vectors[i] * 0.7152F + planes[2].vectors[i] * 0.0722F;
}

/* NaN is no value, so it must not take the colour of the lowest one. */
static void blank_nan(dt_run run, paint *out) {
  double values[DT_RUN_PIXELS];
  dt_load_doubles(run, values);
  for (size_t pixel = 0; pixel < run.count; pixel++)
    for (size_t i = 0; i < 3 && __builtin_isnan(values[pixel]); i++)
      out->planes[i].values[pixel] = 0;
}

static void paint_values(const dt_scene *scene, const dt_layer *layer, const uint8_t *colormap, dt_run run,
                         paint *out) {
  load_windowed(scene, run, layer->window, out);
  for (size_t i = 0; i < out->plane_count && layer->gamma != 1; i++)
    dt_raise(&out->planes[i], (float)layer->gamma);
  if (!colormap && scene->appearance->model != DT_MODEL_PALETTE)
    return;
  if (out->plane_count == 3)
    reduce_to_luma(out->planes);
  dt_look_up_colors(colormap ? (dt_bytes){colormap, DT_COLORMAP_BYTES} : scene->appearance->palette,
                    out->planes);
  out->plane_count = 3;
  if (!colormap && scene->transform)
    dt_apply_transform(scene->transform, out->planes);
  if (dt_is_float(run.dtype))
    blank_nan(run, out);
}

static void erase_absent(const uint8_t *absent, size_t count, paint *out) {
  if (!out->has_alpha)
    dt_fill(&out->alpha, 1);
  out->has_alpha = true;
  for (size_t pixel = 0; pixel < count; pixel++)
    if (absent[pixel])
      out->planes[0].values[pixel] = out->planes[1].values[pixel] = out->planes[2].values[pixel] =
          out->alpha.values[pixel] = 0;
}

static void paint_layer(const dt_scene *scene, const dt_layer *layer, const uint8_t *colormap, size_t first,
                        paint *out) {
  const dt_appearance *appearance = scene->appearance;
  dt_run run = run_of(appearance, layer->samples, first, DT_MIN(scene->pixel_count - first, DT_RUN_PIXELS));
  if (appearance->model == DT_MODEL_LABELS) {
    dt_color_labels(appearance->labels, run, out->planes);
    out->alpha = out->planes[ALPHA];
    out->plane_count = 3;
    out->has_alpha = true;
  } else {
    load_alpha(scene, run, first, out);
    paint_values(scene, layer, colormap, run, out);
  }
  if (layer->absent)
    erase_absent(layer->absent + first, run.count, out);
}

static void add_paint(const paint *layer, uint32_t color, dt_floats sums[4]) {
  for (size_t i = 0; i < 3; i++)
    dt_add_weighted(&sums[i], &layer->planes[i % layer->plane_count], (float)(color >> (16 - 8 * i) & 0xff));
  for (size_t i = 0; layer->has_alpha && i < DT_RUN_VECTORS; i++) {
    dt_f32x4 alpha = layer->alpha.vectors[i] * UINT8_MAX, so_far = sums[ALPHA].vectors[i];
    sums[ALPHA].vectors[i] = dt_select(alpha > so_far, alpha, so_far);
  }
}

/* Channels whose tables all start with white are inks on one sheet, as in ImageJ's inverted composites: what
 * adds up is how much each takes away. */
static float starting_light(const dt_scene *scene) {
  for (size_t i = 0; i < scene->layer_count; i++) {
    const dt_layer *layer = &scene->layers[i];
    if (layer->colormap || !layer->table || dt_load_uint(layer->table, DT_COLOR_BYTES, true) != DT_WHITE)
      return 0;
  }
  return scene->layer_count ? -(float)(scene->layer_count - 1) * UINT8_MAX : 0;
}

static void composite(const dt_scene *scene, const uint8_t *colormaps, uint8_t *rgba) {
  paint scratch = {0};
  dt_floats sums[4];
  float light = starting_light(scene);
  for (size_t first = 0; first < scene->pixel_count; first += DT_RUN_PIXELS) {
    bool opaque = false;
    for (size_t i = 0; i < DT_COUNT(sums); i++)
      dt_fill(&sums[i], i == ALPHA ? 0 : light);
    for (size_t i = 0; i < scene->layer_count; i++) {
      const dt_layer *layer = &scene->layers[i];
      paint_layer(scene, layer, layer->colormap ? colormaps + i * DT_COLORMAP_BYTES : layer->table, first,
                  &scratch);
      add_paint(&scratch,
                layer->colormap || scene->appearance->model == DT_MODEL_LABELS ? DT_WHITE : layer->color,
                sums);
      opaque = opaque || !scratch.has_alpha;
    }
    /* With no channel, the sum is black; but labels lie over a picture, which must show. */
    if (opaque || (!scene->layer_count && scene->appearance->model != DT_MODEL_LABELS))
      dt_fill(&sums[ALPHA], UINT8_MAX);
    dt_store_rgba(sums, DT_MIN(scene->pixel_count - first, DT_RUN_PIXELS), rgba + first * 4);
  }
}

static bool shows_bytes_as_stored(const dt_scene *scene) {
  const dt_appearance *appearance = scene->appearance;
  const dt_layer *layer = scene->layers;
  if (scene->layer_count != 1 || scene->transform || scene->alpha_channel || appearance->dtype != DT_UINT8)
    return false;
  bool has_alpha = appearance->alpha == DT_ALPHA_STRAIGHT && appearance->bits == 8;
  bool is_grey = appearance->model == DT_MODEL_INTENSITY && appearance->samples == 1;
  bool is_rgb = appearance->model == DT_MODEL_RGB && appearance->samples == (has_alpha ? 4U : 3U);
  return (is_grey || is_rgb) && !layer->absent && !layer->colormap && !layer->table &&
         layer->color == DT_WHITE && layer->gamma == 1 && layer->window.low == 0 &&
         layer->window.high == UINT8_MAX;
}

dt_status dt_render(const dt_scene *scene, uint8_t *rgba) {
  if (shows_bytes_as_stored(scene)) {
    dt_expand_bytes(scene->layers->samples, scene->appearance->samples, scene->pixel_count, rgba);
    return DT_OK;
  }
  uint8_t *colormaps = calloc(scene->layer_count + 1, DT_COLORMAP_BYTES);
  dt_status status = colormaps ? DT_OK : dt_out_of_memory();
  for (size_t i = 0; i < scene->layer_count && status == DT_OK; i++)
    if (scene->layers[i].colormap)
      status = dt_expand_colormap(scene->layers[i].colormap, colormaps + i * DT_COLORMAP_BYTES);
  if (status == DT_OK)
    composite(scene, colormaps, rgba);
  free(colormaps);
  return status;
}
