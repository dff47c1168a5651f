/* ImageJ stacks and hyperstacks: the description counts the planes, and channels vary fastest, then z. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "formats/formats.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/imagej_extras.h"
#include "formats/tiff/series.h"

typedef struct hyperstack {
  dt_catalog catalog;
  uint32_t size_c, size_z, size_t_axis; /* in pages */
  uint32_t plane_count;                 /* that the file holds */
  uint64_t plane_bytes; /* if not 0, planes lie end to end behind the first, and have no IFDs of their own */
} hyperstack;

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

static uint64_t claimed_planes(const hyperstack *stack) {
  return dt_mul(dt_mul(stack->size_c, stack->size_z), stack->size_t_axis);
}

static dt_status read_sizes(hyperstack *stack) {
  dt_fields fields = fields_of(&stack->catalog);
  uint32_t images = count_field(fields, "images"), samples = stack->catalog.first_page->samples;
  stack->size_c = count_field(fields, "channels");
  stack->size_z = count_field(fields, "slices");
  stack->size_t_axis = count_field(fields, "frames");
  /* Some writers count the samples of a colour page as channels. */
  if (samples > 1 && stack->size_c == samples && images != claimed_planes(stack))
    stack->size_c = 1;
  if (claimed_planes(stack) == 1)
    stack->size_z = images;
  if (claimed_planes(stack) > DT_MAX_PLANES)
    return dt_fail(DT_LIMIT, "the ImageJ description counts more planes than the limit of %u", DT_MAX_PLANES);
  stack->plane_count = (uint32_t)claimed_planes(stack);
  return DT_OK;
}

/* The size of a page's pixels if they are stored as they are and in one run; else 0. */
static dt_status measure_run(const dt_page *page, uint64_t *start, uint64_t *size) {
  *start = *size = 0;
  uint64_t strips = dt_tag_count(page, TAG_STRIP_OFFSETS), last = 0;
  if (!dt_page_is_raw(page) || page->tiled || page->planar || !strips)
    return DT_OK;
  DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, 0, start));
  DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, strips - 1, &last));
  uint64_t row_bytes = dt_page_row_bytes(page, page->width);
  if (last == dt_add(*start, dt_mul(dt_mul(strips - 1, page->chunk_height), row_bytes)))
    *size = dt_mul(row_bytes, page->height);
  return DT_OK;
}

/* Past 4 GiB, ImageJ writes only the first IFD. A truncated file has lost the others, which come last. */
static dt_status count_planes_without_ifds(hyperstack *stack) {
  const dt_page *page = stack->catalog.first_page;
  uint64_t start, end = dt_file_size(dt_tiff_file(page->tiff));
  DT_TRY(measure_run(page, &start, &stack->plane_bytes));
  if (page->offset > start)
    end = page->offset;
  uint64_t held = stack->plane_bytes && end > start ? (end - start) / stack->plane_bytes : 1;
  stack->plane_count = (uint32_t)DT_MAX(DT_MIN(held, stack->plane_count), 1);
  return DT_OK;
}

static dt_status count_planes(hyperstack *stack) {
  dt_tiff *tiff = stack->catalog.first_page->tiff;
  const dt_page *second = NULL, *last = NULL;
  if (stack->plane_count > 1)
    dt_tiff_expect_pages(tiff, stack->plane_count);
  dt_status status = dt_tiff_page(tiff, 1, &second);
  if (status != DT_CORRUPT)
    DT_TRY(status);
  if (!second)
    return count_planes_without_ifds(stack);
  if (stack->plane_count == 1) { /* a description that counts nothing */
    if (dt_same_size(second, stack->catalog.first_page))
      DT_TRY(dt_tiff_page_count(tiff, &stack->plane_count));
    stack->size_z = stack->plane_count;
    return DT_OK;
  }
  /* Compressed planes would all have to be walked past, so a missing one is noticed only when it is read. */
  if (!dt_page_is_raw(second))
    return DT_OK;
  status = dt_tiff_page(tiff, stack->plane_count - 1, &last);
  if (status != DT_CORRUPT)
    DT_TRY(status);
  return last ? DT_OK : dt_tiff_page_count(tiff, &stack->plane_count);
}

/* Keeps the positions that have at least one plane. */
static void fit_sizes(hyperstack *stack) {
  if (stack->plane_count >= claimed_planes(stack))
    return;
  dt_warn(stack->catalog.dataset, "The ImageJ description counts %u planes, but the file holds %u",
          (uint32_t)claimed_planes(stack), stack->plane_count);
  stack->size_c = DT_MIN(stack->size_c, stack->plane_count);
  uint32_t positions = (uint32_t)dt_ceil_div(stack->plane_count, stack->size_c);
  stack->size_z = DT_MIN(stack->size_z, positions);
  stack->size_t_axis = (uint32_t)dt_ceil_div(positions, stack->size_z);
}

static dt_status open_imagej(dt_dataset *dataset, const dt_probe *probe) {
  hyperstack stack = {.catalog = dt_catalog_start(dataset, probe)};
  DT_TRY(read_sizes(&stack));
  DT_TRY(count_planes(&stack));
  fit_sizes(&stack);
  dt_series *series;
  DT_TRY(dt_catalog_add(&stack.catalog, probe->first_page, DT_ROLE_MAIN, &series));
  series->channel_pages = stack.size_c;
  series->lazy_page_count = (uint32_t)claimed_planes(&stack);
  return dt_catalog_finish(&stack.catalog, sizeof stack);
}

/* 0 for a unit that is not a length, such as "pixel". ImageJ escapes what is not ASCII. */
static double unit_um(dt_bytes name) {
  static const struct {
    const char *name;
    double um;
  } UNITS[] = {{"micron", 1},       {"microns", 1},     {"um", 1},           {"\xc2\xb5m", 1},
               {"\xce\xbcm", 1},    {"\\u00B5m", 1},    {"\\u00b5m", 1},     {"\\u03BCm", 1},
               {"micrometer", 1},   {"nm", 1e-3},       {"nanometer", 1e-3}, {"pm", 1e-6},
               {"\\u00C5", 1e-4},   {"\xc3\x85", 1e-4}, {"angstrom", 1e-4},  {"mm", 1e3},
               {"millimeter", 1e3}, {"cm", 1e4},        {"m", 1e6},          {"meter", 1e6},
               {"inch", 25400}};
  for (size_t i = 0; i < DT_COUNT(UNITS); i++) {
    if (name.size == strlen(UNITS[i].name) && dt_starts_with(name, UNITS[i].name))
      return UNITS[i].um;
  }
  return 0;
}

static double length_um(dt_fields fields, const char *unit_key, double length) {
  dt_bytes unit = dt_field(fields, unit_key);
  double um = length * unit_um(unit.size ? unit : dt_field(fields, "unit"));
  return um > 0 && isfinite(um) ? um : 0;
}

static dt_status read_calibration(const dt_catalog *catalog, double size_um[3]) {
  const dt_page *page = catalog->first_page;
  dt_fields fields = fields_of(catalog);
  if (!dt_field(fields, "unit").size)
    return DT_OK;
  double across = 0, spacing = 0;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_X_RESOLUTION, 0, &across)));
  double down = across;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_Y_RESOLUTION, 0, &down)));
  (void)dt_field_number(fields, "spacing", &spacing);
  size_um[0] = across > 0 ? length_um(fields, "unit", 1 / across) : 0;
  size_um[1] = down > 0 ? length_um(fields, "yunit", 1 / down) : 0;
  size_um[2] = length_um(fields, "zunit", fabs(spacing));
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
  const hyperstack *stack = dataset->state;
  DT_TRY(dt_series_open_image(dataset, image));
  image->levels[0].size_z = stack->size_z;
  image->size_t_axis = stack->size_t_axis;
  DT_TRY(read_calibration(&stack->catalog, image->pixel_size_um));
  return image->samples == 1 ? describe_channels(&stack->catalog, image) : DT_OK;
}

static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  const hyperstack *stack = dataset->state;
  uint32_t page_channels = image->channel_count / stack->size_c;
  plane.z += plane.t * stack->size_z;
  uint32_t index = plane.z * stack->size_c + plane.c / page_channels;
  if (index >= stack->plane_count)
    return dt_fail(DT_CORRUPT, "the file is truncated: it ends before plane %u", index);
  if (!stack->plane_bytes)
    return dt_series_locate(dataset, image, plane, plan);
  dt_page_view view = {.channel = plane.c % page_channels, .shift_bytes = dt_mul(index, stack->plane_bytes)};
  return dt_page_locate(stack->catalog.first_page, view, plan);
}

/* In a hyperstack the page's palette is just the colour of the channel that was showing. */
static dt_status display(dt_dataset *dataset, const dt_image *image, dt_display *shown) {
  const hyperstack *stack = dataset->state;
  DT_TRY(dt_series_display(dataset, image, shown));
  if (stack->size_c > 1 && image->samples == 1)
    *shown = (dt_display){.model = DT_MODEL_INTENSITY, .bits = shown->bits};
  return DT_OK;
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  dt_status status = dt_page_metadata(catalog->first_page, object);
  cJSON *imagej = cJSON_AddObjectToObject(object, "imagej");
  DT_TRY(dt_add_fields(fields_of(catalog), imagej));
  DT_TRY(dt_imagej_texts(catalog->first_page, imagej));
  return status;
}

const dt_format dt_imagej_format = {.name = "imagej",
                                    .detect = detect,
                                    .open = open_imagej,
                                    .open_image = open_image,
                                    .locate = locate,
                                    .display = display,
                                    .metadata = metadata};
