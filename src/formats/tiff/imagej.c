/* ImageJ stacks and hyperstacks: the description counts the planes along each axis. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "formats/formats.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/imagej_extras.h"
#include "formats/tiff/stack.h"

static bool detect(const dt_probe *probe) {
  return probe->tiff && strncmp(probe->description, "ImageJ=", 7) == 0 && probe->first_page->depth == 1;
}

static dt_fields fields_of(const dt_catalog *catalog) {
  return (dt_fields){catalog->description, '\n'};
}

static uint32_t count_field(dt_fields fields, const char *key) {
  double count = 1;
  (void)dt_field_number(fields, key, &count);
  return (uint32_t)fmin(fmax(count, 1), UINT32_MAX);
}

/* Fastest first. */
static const char *read_order(const dt_catalog *catalog) {
  static const char ORDERS[][4] = {"czt", "ctz", "zct", "ztc", "tcz", "tzc"};
  dt_bytes order = dt_field(fields_of(catalog), "order");
  const char *text = (const char *)order.data;
  size_t start = order.size == 5 && strncasecmp(text, "xy", 2) == 0 ? 2 : 0;
  for (size_t i = 0; i < DT_COUNT(ORDERS) && order.size == start + 3; i++) {
    if (strncasecmp(text + start, ORDERS[i], 3) == 0)
      return ORDERS[i];
  }
  if (order.size && !dt_starts_with(order, "default"))
    dt_warn(catalog->dataset, "The ImageJ description has an unknown order of planes; czt is assumed");
  return ORDERS[0];
}

static dt_status open_imagej(dt_dataset *dataset, const dt_probe *probe) {
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  dt_fields fields = fields_of(&catalog);
  const char *order = read_order(&catalog);
  uint32_t sizes[] = {count_field(fields, "slices"), count_field(fields, "channels"),
                      count_field(fields, "frames")};
  uint32_t images = count_field(fields, "images"), samples = DT_MAX(probe->first_page->samples, 1);
  if (sizes[DT_AXIS_Z] == 1 && sizes[DT_AXIS_C] == 1 && sizes[DT_AXIS_T] == 1)
    sizes[DT_AXIS_Z] = images;
  dt_axes stated = dt_axes_in_order(order, sizes);

  /* Bio-Formats, which gives no version, counts a page's samples among the channels and the images. Others
   * count them among the channels only. */
  if (sizes[DT_AXIS_C] % samples == 0)
    sizes[DT_AXIS_C] /= samples;
  dt_axes without_samples = dt_axes_in_order(order, sizes);
  uint64_t most = dt_axes_plane_count(&stated), fewest = dt_axes_plane_count(&without_samples);
  bool is_doubtful = fewest < most && images == most && !dt_field(fields, "ImageJ").size;
  DT_TRY(dt_lay_out_stack(&catalog, probe, is_doubtful || images != most ? fewest : most, is_doubtful,
                          DT_LAYOUT_PLAIN));
  dt_series *series = catalog.series[0];
  uint32_t held = dt_series_page_count(series);
  if (most > 1 || dt_field(fields, "images").size)
    dt_fit_axes(&catalog, series, "The ImageJ description",
                held <= fewest || (held != most && images != most) ? without_samples : stated);
  return dt_catalog_finish(&catalog, sizeof catalog);
}

static double length_um(dt_fields fields, const char *unit_key, double length) {
  dt_bytes unit = dt_field(fields, unit_key);
  return dt_length_um(length, unit.size ? unit : dt_field(fields, "unit"));
}

/* What the resolution tags must be divided by to count pixels in the description's unit. They do so already
 * unless they name a unit of their own. */
static dt_status read_resolution_scale(const dt_catalog *catalog, double across, double *scale) {
  enum { FEWEST_PIXELS_IN_CENTIMETRE = 1000 };
  const dt_page *page = catalog->first_page;
  uint64_t unit = 0, pixels_at = 0;
  DT_TRY(dt_tag_uint(page, TAG_RESOLUTION_UNIT, 0, &unit));
  if (unit != UNIT_INCH && unit != UNIT_CENTIMETRE)
    return DT_OK;
  double unit_um = length_um(fields_of(catalog), "unit", 1), tag_um = unit == UNIT_INCH ? 25400 : 10000;
  /* Micro-Manager means the tags' unit, and only prefers micrometres. */
  if (unit_um == tag_um || (unit_um == 1 && across * 10000 / tag_um >= FEWEST_PIXELS_IN_CENTIMETRE)) {
    *scale = tag_um / unit_um;
    return DT_OK;
  }
  /* libvips takes a resolution without a unit for pixels a millimetre, and converts that. Its files name no
   * software, and have their pixels first. */
  if (!dt_tag_count(page, TAG_SOFTWARE))
    DT_TRY(dt_tag_uint(page, page->tiled ? TAG_TILE_OFFSETS : TAG_STRIP_OFFSETS, 0, &pixels_at));
  if (pixels_at && pixels_at < page->offset)
    *scale = tag_um / 1000;
  return DT_OK;
}

static dt_status read_calibration(const dt_catalog *catalog, dt_image *image) {
  const dt_page *page = catalog->first_page;
  dt_fields fields = fields_of(catalog);
  if (!dt_field(fields, "unit").size)
    return DT_OK;
  /* ImageJ leaves out a spacing of 1. */
  double across = 0, scale = 1, spacing = image->levels[0].size_z > 1;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_X_RESOLUTION, 0, &across)));
  double down = across;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_Y_RESOLUTION, 0, &down)));
  DT_TRY(dt_tag_forgive(page, read_resolution_scale(catalog, across, &scale)));
  (void)dt_field_number(fields, "spacing", &spacing);
  image->pixel_size_um[0] = across > 0 ? length_um(fields, "unit", scale / across) : 0;
  image->pixel_size_um[1] = down > 0 ? length_um(fields, "yunit", scale / down) : 0;
  image->pixel_size_um[2] = length_um(fields, "zunit", fabs(spacing));
  return DT_OK;
}

static dt_status describe_channels(const dt_catalog *catalog, dt_image *image) {
  static const uint32_t IMAGEJ_COLORS[] = {0xff0000, 0x00ff00, 0x0000ff, 0xffffff,
                                           0x00ffff, 0xff00ff, 0xffff00};
  dt_fields fields = fields_of(catalog);
  dt_channel *channels = image->channels;
  double *window = channels[0].window;
  channels[0].has_window = image->channel_count == 1 && dt_field_number(fields, "min", &window[0]) &&
                           dt_field_number(fields, "max", &window[1]) && window[0] < window[1];
  if (image->channel_count == 1)
    return DT_OK;
  bool is_colored = dt_starts_with(dt_field(fields, "mode"), "co"); /* "composite" or "color" */
  for (uint32_t c = 0; c < image->channel_count && is_colored; c++) {
    channels[c].has_color = true;
    channels[c].color = IMAGEJ_COLORS[c % DT_COUNT(IMAGEJ_COLORS)];
  }
  return dt_imagej_channels(catalog->first_page, channels, image->channel_count);
}

static dt_status open_image(dt_dataset *dataset, dt_image *image) {
  const dt_catalog *catalog = dataset->state;
  DT_TRY(dt_series_open_image(dataset, image));
  if (image->state != catalog->series[0])
    return DT_OK;
  DT_TRY(read_calibration(catalog, image));
  return image->samples == 1 ? describe_channels(catalog, image) : DT_OK;
}

/* In a hyperstack the page's palette is just the colour of the channel that was showing. */
static dt_status display(dt_dataset *dataset, const dt_image *image, dt_display *shown) {
  const dt_series *series = image->state;
  DT_TRY(dt_series_display(dataset, image, shown));
  if (dt_axes_size(&series->axes, DT_AXIS_C) == 1 || image->samples > 1)
    return DT_OK;
  *shown = (dt_display){.model = DT_MODEL_INTENSITY, .bits = shown->bits};
  return dt_imagej_tables(dt_series_first(series), shown);
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  dt_status status = dt_page_metadata(catalog->first_page, object);
  cJSON *imagej = cJSON_AddObjectToObject(object, "imagej");
  DT_TRY(dt_add_fields(fields_of(catalog), imagej));
  DT_TRY(dt_imagej_texts(catalog->first_page, imagej));
  return status;
}

const dt_signs dt_imagej_signs = {detect, NULL};

const dt_format dt_imagej_format = {.name = "imagej",
                                    .open = open_imagej,
                                    .open_image = open_image,
                                    .locate = dt_series_locate,
                                    .display = display,
                                    .metadata = metadata};
