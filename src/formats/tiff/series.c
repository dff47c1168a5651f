/* Reading the images of a catalog. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/series.h"
#include "formats/tiff/zoom_out.h"

enum { MOST_ORIENTATION = 8, FINEST_PRINT_DPI = 1200 };

/* Programs that know nothing of an image's scale write one that suits a screen or a printer. */
static bool is_default_resolution(double dots_per_inch, bool in_inches) {
  static const float USUAL[] = {2.54F, 25.4F, 72,  75,  96,  100, 120, 144,
                                150,   180,   200, 240, 300, 350, 400, 600};
  for (size_t i = 0; i < DT_COUNT(USUAL); i++) {
    if (fabs(dots_per_inch / USUAL[i] - 1) < 0.005)
      return true;
  }
  return in_inches && dots_per_inch <= FINEST_PRINT_DPI;
}

/* Leaves the size alone unless the resolution is likely to have been measured. */
static dt_status credible_pixel_size(const dt_page *page, double size_um[2]) {
  uint64_t unit = UNIT_INCH;
  double across = 0;
  dt_tag_foresee(page, TAG_Y_RESOLUTION);
  DT_TRY(dt_tag_forgive(page, dt_tag_uint(page, TAG_RESOLUTION_UNIT, 0, &unit)));
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_X_RESOLUTION, 0, &across)));
  double down = across;
  DT_TRY(dt_tag_forgive(page, dt_tag_real(page, TAG_Y_RESOLUTION, 0, &down)));
  double unit_um = unit == UNIT_INCH ? 25400 : 10000;
  if ((unit != UNIT_INCH && unit != UNIT_CENTIMETRE) || !(across > 0 && down > 0) ||
      !isfinite(across * down) || is_default_resolution(across * 25400 / unit_um, unit == UNIT_INCH))
    return DT_OK;
  size_um[0] = unit_um / across;
  size_um[1] = unit_um / down;
  return DT_OK;
}

/* The page with what the series knows better than its tags. */
static dt_page corrected(const dt_series *series, const dt_page *stored) {
  dt_page page = *stored;
  if (series->separates_samples)
    page.photometric = PHOTOMETRIC_MIN_IS_BLACK;
  if (series->holds_floats)
    page.sample_format = SAMPLE_FLOAT;
  if (series->row_pages) {
    page.samples = stored->width;
    page.width = page.chunk_width = stored->height;
    page.height = page.chunk_height = 1;
  }
  return page;
}

/* All axes of the level that starts with this page: those within a page come first. */
static dt_axes axes_of(const dt_series *series, const dt_page *page, uint32_t page_channels) {
  dt_axes axes = {0};
  dt_axes_add(&axes, series->sample_axis, page_channels);
  dt_axes_add(&axes, series->depth_axis, page->depth);
  for (uint32_t i = 0; i < series->axes.count; i++)
    dt_axes_add(&axes, series->axes.items[i].kind, series->axes.items[i].size);
  dt_axes_add(&axes, series->further_axis,
              dt_ceil_div(dt_series_page_count(series) / DT_MAX(series->row_pages, 1),
                          dt_axes_plane_count(&series->axes)));
  return axes;
}

static const dt_tier *tier_of(const dt_series *series, uint32_t level) {
  const dt_tier *tier = series->tiers;
  while (level-- && tier->smaller)
    tier = tier->smaller;
  return tier;
}

/* A description's count was believed if checking it would have taken a walk along the whole chain. */
static dt_status lazy_page(const dt_series *series, uint32_t index, const dt_page **page) {
  dt_tiff *tiff = dt_series_first(series)->tiff;
  DT_TRY(dt_tiff_page(tiff, index, page));
  if (!*page)
    return dt_fail(DT_CORRUPT, "the file's description counts %u pages, but it ends before page %u",
                   series->lazy_page_count, index);
  uint64_t next = 0;
  if (index + 1 == series->lazy_page_count)
    DT_TRY(dt_page_next_offset(*page, &next));
  if (next)
    dt_warn(dt_tiff_dataset(tiff),
            "The file has more than the %u pages that its description counts; the rest are "
            "not shown",
            series->lazy_page_count);
  return DT_OK;
}

static dt_status page_of_level(const dt_series *series, uint32_t level, uint32_t index,
                               const dt_page **page) {
  if (series->lazy_page_count && index)
    DT_TRY(lazy_page(series, index, page));
  else
    *page = tier_of(series, level)->pages[index];
  return level && series->sub_level_count ? dt_sub_page(*page, series->sub_levels[level - 1], page) : DT_OK;
}

/* A level that was added to a copy of the file is not the one that the description means. */
static bool has_room_for(const dt_page *page, const dt_page *base, double downsample) {
  double width = base->width / downsample;
  bool may_be_padded = page->chunk_width && page->width % page->chunk_width == 0;
  return downsample >= 1 && page->width + 1.0 + base->chunk_width / downsample >= width &&
         page->width <= width + 1 + (may_be_padded ? 2.0 * page->chunk_width : 0);
}

static dt_status describe_level(const dt_series *series, uint32_t index, uint32_t page_channels,
                                dt_level *level) {
  const dt_page *stored, *base = dt_series_first(series);
  DT_TRY(page_of_level(series, index, 0, &stored));
  dt_page page = corrected(series, stored);
  dt_axes axes = axes_of(series, &page, page_channels);
  uint64_t size_z = dt_axes_size(&axes, DT_AXIS_Z);
  if (dt_mul(size_z, dt_axes_size(&axes, DT_AXIS_T)) > DT_MAX_PLANES)
    return dt_fail(DT_LIMIT, "the image has more planes than the limit of %u", DT_MAX_PLANES);
  *level = dt_page_level(&page);
  level->size_z = (uint32_t)size_z;
  if (series->row_pages)
    level->height = series->row_pages;
  double downsample = series->sub_level_count ? 0 : tier_of(series, index)->downsample;
  if (has_room_for(&page, base, downsample)) {
    level->downsample_x = level->downsample_y = downsample;
    level->width = (uint32_t)fmin(level->width, fmax(ceil(base->width / downsample), 1));
    level->height = (uint32_t)fmin(level->height, fmax(ceil(base->height / downsample), 1));
  }
  return DT_OK;
}

static dt_status describe_planes(dt_dataset *dataset, const dt_series *series, dt_image *image) {
  dt_page page = corrected(series, dt_series_first(series));
  uint32_t page_channels;
  DT_TRY(dt_page_samples(&page, &image->dtype, &page_channels, &image->samples));
  dt_axes axes = axes_of(series, &page, page_channels);
  if (dt_axes_size(&axes, DT_AXIS_C) > DT_MAX_CHANNELS)
    return dt_fail(DT_LIMIT, "the image has more channels than the limit of %u", DT_MAX_CHANNELS);
  image->channel_count = (uint32_t)dt_axes_size(&axes, DT_AXIS_C);
  image->size_t_axis = (uint32_t)dt_axes_size(&axes, DT_AXIS_T);
  image->level_count = 1 + series->sub_level_count;
  for (const dt_tier *tier = series->tiers->smaller; tier; tier = tier->smaller)
    image->level_count++;
  if (!image->levels)
    image->levels = dt_arena_alloc(&dataset->arena, image->level_count, sizeof *image->levels);
  if (!image->channels)
    image->channels = dt_arena_alloc(&dataset->arena, image->channel_count, sizeof *image->channels);
  if (!image->levels || !image->channels)
    return dt_out_of_memory();
  for (uint32_t c = 0; c < DT_MIN(series->channel_count, image->channel_count) && image->samples == 1; c++)
    image->channels[c] = series->channels[c];
  for (uint32_t i = 0; i < image->level_count; i++)
    DT_TRY(describe_level(series, i, page_channels, &image->levels[i]));
  return DT_OK;
}

dt_status dt_series_open_image(dt_dataset *dataset, dt_image *image) {
  const dt_catalog *catalog = dataset->state;
  unsigned long index = strtoul(image->id, NULL, 10);
  if (index >= catalog->series_count)
    return dt_fail(DT_ARGUMENT, "there is no such image");
  dt_series *series = catalog->series[index];
  image->state = series;
  DT_TRY(describe_planes(dataset, series, image));
  const dt_page *page = dt_series_first(series);
  uint64_t orientation = 0;
  DT_TRY(dt_tag_forgive(page, dt_tag_uint(page, TAG_ORIENTATION, 0, &orientation)));
  image->orientation = orientation <= MOST_ORIENTATION ? (uint32_t)orientation : 0;
  dt_warn_if_slow_to_zoom_out(dataset, image);
  memcpy(image->origin_um, series->origin_um, sizeof series->origin_um);
  memcpy(image->pixel_size_um, series->pixel_size_um, sizeof series->pixel_size_um);
  image->magnification = series->role == DT_ROLE_MAIN ? series->magnification : 0;
  bool needs_tags = series->role == DT_ROLE_MAIN && series->pixel_size_um[0] == 0;
  return needs_tags ? credible_pixel_size(page, image->pixel_size_um) : DT_OK;
}

/* `row` is 0 unless the rows are pages. */
static dt_status find_page(const dt_image *image, dt_plane plane, uint32_t row, const dt_page **page,
                           dt_page_view *view) {
  const dt_series *series = image->state;
  const dt_page *first;
  DT_TRY(page_of_level(series, plane.level, 0, &first));
  uint32_t page_channels = DT_MAX(corrected(series, first).samples / image->samples, 1);
  dt_axes axes = axes_of(series, first, page_channels);
  uint64_t index = dt_axes_index(&axes, plane);
  *view = (dt_page_view){.channel = (uint32_t)(index % page_channels),
                         .z = (uint32_t)(index / page_channels % first->depth)};
  index = dt_add(dt_mul(index / page_channels / first->depth, DT_MAX(series->row_pages, 1)), row);
  if (index >= dt_series_page_count(series))
    return dt_fail(DT_CORRUPT, "the file is truncated: it ends before plane %llu", (unsigned long long)index);
  view->shift_bytes = dt_mul(index, series->plane_bytes);
  DT_TRY(page_of_level(series, plane.level, series->plane_bytes ? 0 : (uint32_t)index, page));
  if (!dt_same_size(*page, first) || !dt_same_samples(*page, first) || (*page)->depth != first->depth)
    return dt_fail(DT_CORRUPT, "this plane's page differs in size or sample type from the image's first");
  return DT_OK;
}

dt_status dt_series_page(const dt_image *image, dt_plane plane, const dt_page **page, dt_page_view *view) {
  return find_page(image, plane, 0, page, view);
}

static dt_status locate_in_page(const dt_catalog *catalog, const dt_image *image, dt_plane plane,
                                uint32_t row, dt_plan *plan) {
  const dt_page *page;
  dt_page_view view;
  DT_TRY(find_page(image, plane, row, &page, &view));
  view.jpeg2000_holds_ycbcr =
      catalog->jpeg2000_holds_ycbcr && page->compression == COMPRESSION_JPEG2000_YCBCR;
  dt_page seen = corrected(image->state, page);
  return dt_page_locate(&seen, view, plan);
}

dt_status dt_series_locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  const dt_series *series = image->state;
  if (!series->row_pages)
    return locate_in_page(dataset->state, image, plane, 0, plan);
  dt_box box = plan->box;
  dt_status status = DT_OK;
  for (uint32_t row = 0; row < box.height && status == DT_OK; row++) {
    size_t known_pieces = DT_ITEM_COUNT(plan->pieces, dt_piece),
           known_holes = DT_ITEM_COUNT(plan->holes, dt_box);
    plan->box = (dt_box){box.x, 0, box.width, 1};
    status = locate_in_page(dataset->state, image, plane, box.y + row, plan);
    for (size_t i = known_pieces; i < DT_ITEM_COUNT(plan->pieces, dt_piece); i++)
      DT_ITEMS(plan->pieces, dt_piece)[i].target.y = row;
    for (size_t i = known_holes; i < DT_ITEM_COUNT(plan->holes, dt_box); i++)
      DT_ITEMS(plan->holes, dt_box)[i].y = row;
  }
  plan->box = box;
  dt_plan_drop_mask(plan); /* it would be that of one row */
  return status;
}

dt_status dt_series_display(dt_dataset *dataset, const dt_image *image, dt_display *display) {
  (void)dataset;
  const dt_series *series = image->state;
  dt_page page = corrected(series, dt_series_first(series));
  DT_TRY(dt_page_display(&page, display));
  if (series->separates_samples)
    display->alpha = DT_ALPHA_NONE;
  return DT_OK;
}
