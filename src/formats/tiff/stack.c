#include "formats/tiff/stack.h"

#include <inttypes.h>

#include "base/limits.h"

enum { DIRECTORY_BYTES = 4096 };

static bool is_plane_of(const dt_page *page, const dt_page *first) {
  return dt_same_size(page, first) && dt_same_samples(page, first) && page->depth == first->depth &&
         !dt_page_is_mask(page);
}

dt_status dt_glance_at_chain(const dt_probe *probe, bool wants_second, dt_glance *glance) {
  const dt_page *page = probe->first_page;
  bool is_all_in_head = dt_file_size(probe->file) <= probe->head.size;
  for (*glance = (dt_glance){.planes = 1};; glance->planes++) {
    uint64_t next = 0;
    dt_status status = dt_page_next_offset(page, &next);
    if (status == DT_OK && !next)
      return DT_OK;
    bool is_in_sight = is_all_in_head || dt_add(next, DIRECTORY_BYTES) <= probe->head.size ||
                       next >= dt_file_size(probe->file) || (wants_second && glance->planes == 1);
    if (status == DT_OK && is_in_sight)
      status = dt_tiff_page(probe->tiff, glance->planes, &page);
    if (status != DT_CORRUPT)
      DT_TRY(status);
    if (status == DT_CORRUPT || !page)
      glance->then = DT_THEN_DAMAGE;
    else if (!is_in_sight)
      glance->then = DT_THEN_UNSEEN;
    else if (!is_plane_of(page, probe->first_page))
      *glance = (dt_glance){glance->planes, DT_THEN_OTHER, page};
    else
      continue;
    return DT_OK;
  }
}

/* The size of a page's pixels if they are stored as they are and in one run; else 0. */
static dt_status measure_run(const dt_page *page, uint64_t *start, uint64_t *size) {
  *start = *size = 0;
  uint64_t strips = dt_tag_count(page, TAG_STRIP_OFFSETS), last = 0;
  if (!dt_page_is_raw(page) || page->tiled || !strips || !page->chunk_height)
    return DT_OK;
  DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, 0, start));
  DT_TRY(dt_tag_uint(page, TAG_STRIP_OFFSETS, strips - 1, &last));
  uint64_t row_bytes = dt_page_row_bytes(page, page->width);
  uint64_t rows = dt_mul(dt_mul(page->height, page->depth), page->planar ? page->samples : 1);
  uint64_t rows_in_last = (page->height - 1) % page->chunk_height + 1;
  if (last == dt_add(*start, dt_mul(rows - rows_in_last, row_bytes)))
    *size = dt_mul(row_bytes, rows);
  return DT_OK;
}

/* Several writers put all planes end to end behind one IFD. So does ImageJ past 4 GiB, and a truncated file
 * of its has lost the other IFDs, which come last. The planes stop at `end`, if not before. */
static dt_status count_planes_behind(const dt_page *page, uint64_t claimed, uint64_t end,
                                     uint64_t *plane_bytes, uint32_t *count) {
  dt_file *file = dt_tiff_file(page->tiff);
  uint64_t start;
  DT_TRY(measure_run(page, &start, plane_bytes));
  end = DT_MIN(end, page->offset > start ? page->offset : dt_file_size(file));
  /* Where a host hides the size, look for the second plane. Not in one strip, as ImageJ writes it: GDAL's
   * copies have many. */
  if (*plane_bytes && end == DT_UNKNOWN_SIZE && dt_tag_count(page, TAG_STRIP_OFFSETS) > 1) {
    dt_bytes last;
    DT_TRY(dt_read_some(file, dt_add(start, dt_mul(*plane_bytes, 2)) - 1, 1, &last));
    end = last.size ? end : start;
  }
  uint64_t held = *plane_bytes && end > start ? (end - start) / *plane_bytes : 1;
  *count = (uint32_t)DT_MAX(DT_MIN(DT_MIN(held, claimed), DT_MAX_PLANES), 1);
  return DT_OK;
}

dt_status dt_find_planes_behind(dt_catalog *catalog, dt_series *series, uint64_t claimed) {
  const dt_page *page = dt_series_first(series);
  if (series->lazy_page_count || series->tiers->smaller || page->sub_page_count)
    return DT_OK;
  uint64_t next = 0, plane_bytes;
  uint32_t count;
  DT_TRY(dt_page_next_offset(page, &next));
  DT_TRY(count_planes_behind(page, claimed, next ? next : DT_UNKNOWN_SIZE, &plane_bytes, &count));
  if (count < 2)
    return DT_OK;
  if (series->tiers->page_count > 1)
    DT_TRY(dt_series_split(catalog, series, 1, NULL));
  series->lazy_page_count = count;
  series->plane_bytes = plane_bytes;
  return DT_OK;
}

/* By a jump, where the chain is regular. */
static dt_status ends_after(const dt_probe *probe, uint32_t count, bool *ends) {
  const dt_page *last = NULL, *beyond = NULL;
  dt_status status = dt_tiff_page(probe->tiff, count - 1, &last);
  if (status == DT_OK)
    status = dt_tiff_page(probe->tiff, count, &beyond);
  *ends = status == DT_OK && last && !beyond && is_plane_of(last, probe->first_page);
  return status == DT_CORRUPT ? DT_OK : status;
}

/* Sets *count if the file can be taken for that many planes and nothing else. */
static dt_status count_planes(const dt_probe *probe, uint64_t claimed, bool is_doubtful,
                              uint64_t *plane_bytes, uint32_t *count) {
  if (claimed < 2)
    return DT_OK;
  if (claimed <= DT_MAX_IFDS)
    dt_tiff_expect_pages(probe->tiff, (uint32_t)claimed);
  bool is_counted = is_doubtful || dt_page_is_raw(probe->first_page);
  dt_glance glance;
  DT_TRY(dt_glance_at_chain(probe, !is_counted, &glance));
  bool holds = glance.then == DT_THEN_UNSEEN && glance.planes < claimed && claimed <= DT_MAX_IFDS;
  if (holds && is_counted)
    DT_TRY(ends_after(probe, (uint32_t)claimed, &holds));
  if (holds) {
    *count = (uint32_t)claimed;
    return DT_OK;
  }
  DT_TRY(dt_glance_at_chain(probe, true, &glance));
  bool is_alone = glance.planes == 1 && glance.then != DT_THEN_OTHER && !probe->first_page->sub_page_count;
  return is_alone ? count_planes_behind(probe->first_page, claimed, DT_UNKNOWN_SIZE, plane_bytes, count)
                  : DT_OK;
}

dt_status dt_lay_out_stack(dt_catalog *catalog, const dt_probe *probe, uint64_t claimed, bool is_doubtful,
                           dt_layout_rules rules) {
  const dt_page *const *pages = &probe->first_page;
  uint32_t page_count = 1, plane_count = 0;
  uint64_t plane_bytes = 0;
  DT_TRY(count_planes(probe, claimed, is_doubtful, &plane_bytes, &plane_count));
  if (!plane_count)
    DT_TRY(dt_tiff_pages(probe->tiff, &pages, &page_count));
  DT_TRY(dt_prepare_layout(pages, page_count));
  DT_TRY(dt_lay_out(catalog, pages, page_count, rules));
  catalog->series[0]->lazy_page_count = plane_count;
  catalog->series[0]->plane_bytes = plane_bytes;
  return DT_OK;
}

static bool is_cut_short(const dt_series *series) {
  const dt_page *beyond;
  return series->plane_bytes ||
         dt_tiff_page(dt_series_first(series)->tiff, DT_MAX_IFDS, &beyond) == DT_CORRUPT;
}

void dt_fit_axes(dt_catalog *catalog, dt_series *series, const char *source, dt_axes axes) {
  uint64_t claimed = dt_axes_plane_count(&axes);
  uint32_t held = dt_series_page_count(series);
  if (claimed == held) {
    series->axes = axes;
    return;
  }
  dt_warn(catalog->dataset, "%s counts %" PRIu64 " plane%s, but the file holds %u", source, claimed,
          claimed == 1 ? "" : "s", held);
  dt_axes fitted = {0};
  for (uint32_t i = 0; i < axes.count; i++) {
    uint64_t needed = dt_ceil_div(held, dt_axes_plane_count(&fitted));
    dt_axes_add(&fitted, axes.items[i].kind,
                i + 1 < axes.count ? DT_MIN(needed, axes.items[i].size) : needed);
  }
  if (dt_axes_plane_count(&fitted) == held || is_cut_short(series))
    series->axes = fitted;
}
