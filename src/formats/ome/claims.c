#include "formats/ome/claims.h"

#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "formats/tiff/stack.h"

dt_status dt_ome_recognise_by_index(const dt_ome *ome, dt_ome_set *set, const dt_ome_runs *runs_by_image) {
  dt_ome_file *source = set->source;
  if (!set->members || dt_ome_member_of(set, source))
    return DT_OK;
  DT_TRY(dt_read_index_map(set->dataset, source->first_page, &source->index_map));
  const dt_index_entry *first = source->index_map.entries;
  if (!source->index_map.count || first->position >= ome->image_count)
    return DT_OK;
  dt_ome_runs runs = runs_by_image[first->position];
  for (const dt_ome_run *run = runs.items; run < runs.items + runs.count; run++) {
    if (!run->ifd && !run->member->file && memcmp(run->first, first->plane, sizeof first->plane) == 0)
      run->member->file = source;
  }
  return DT_OK;
}

static void count_planes(const dt_ome *ome, const dt_ome_set *set, dt_ome_runs runs, dt_ome_claims *claims) {
  claims->pixels = dt_ome_read_pixels(ome, claims->image);
  dt_ome_count_along_c(ome->dataset, runs, set->source->first_page->samples, &claims->pixels);
  if (dt_ome_lay_out(ome->dataset, runs, &claims->pixels) != DT_OK) {
    claims->image = ome->image_count; /* opening the image will say why */
    return;
  }
  claims->is_in_order = true;
  for (const dt_ome_run *run = runs.items; run < runs.items + runs.count; run++) {
    uint32_t count = run->count || claims->is_one_file ? run->end - run->start : 1;
    bool is_here = run->member->file == set->source;
    claims->is_in_order &= is_here && (!count || run->ifd == run->start);
    if (!is_here || !count)
      continue;
    claims->is_first_plane |= !run->ifd && !run->start;
    claims->plane_count = (uint32_t)DT_MIN((uint64_t)claims->plane_count + count, DT_MAX_PLANES);
    claims->page_count = (uint32_t)DT_MAX(claims->page_count, DT_MIN((uint64_t)run->ifd + count, UINT32_MAX));
  }
}

dt_ome_claims dt_ome_read_claims(const dt_ome *ome, const dt_ome_set *set, const dt_ome_runs *runs_by_image) {
  dt_ome_claims claims = {.image = ome->image_count, .is_one_file = true};
  for (uint32_t i = 0; i < ome->image_count; i++) {
    uint64_t end = 0;
    for (uint32_t k = 0; k < runs_by_image[i].count; k++) {
      const dt_ome_run *run = &runs_by_image[i].items[k];
      claims.is_one_file &= run->member->file == set->source;
      if (run->member->file != set->source)
        continue;
      end = DT_MAX(end, (uint64_t)run->ifd + DT_MAX(run->count, 1));
      if (!run->ifd)
        claims.image = DT_MIN(claims.image, i);
    }
    if (claims.image != i)
      claims.page_count = (uint32_t)DT_MAX(claims.page_count, DT_MIN(end, UINT32_MAX));
  }
  if (claims.image < ome->image_count)
    count_planes(ome, set, runs_by_image[claims.image], &claims);
  return claims;
}

static uint64_t raw_size(const dt_page *page) {
  return dt_mul(dt_mul(dt_page_row_bytes(page, page->width), page->height), page->planar ? page->samples : 1);
}

/* GDAL says so between the header and the first IFD. Such a file has one page and its levels. */
static bool is_cloud_optimised(const dt_probe *probe) {
  dt_bytes start = {probe->head.data, (size_t)DT_MIN(probe->head.size, probe->first_page->offset)};
  start.size = DT_MIN(start.size, 64);
  return dt_find(start, "GDAL_STRUCTURAL_METADATA") != NULL;
}

/* Whether the second page might be a level where the XML has a plane, so that it is worth a round trip. A
 * level's IFD comes after all pixels of the first page, and little comes after it. Where each IFD follows its
 * pixels, as from libvips, a level also takes less room than the first page, but for the XML that each
 * repeats. */
static dt_status may_have_level_next(const dt_probe *probe, uint32_t page_count, bool *may) {
  enum { HEADER_BYTES = 16, MOST_USUAL_LEVELS = 12 };
  const dt_page *page = probe->first_page;
  uint64_t next = 0, size = dt_file_size(probe->file);
  DT_TRY(dt_page_next_offset(page, &next));
  *may = is_cloud_optimised(probe);
  if (*may || next < page->offset || next >= size)
    return DT_OK;
  uint64_t stride = next - page->offset, rest = size - next;
  uint64_t xml_at = dt_tag_offset(page, TAG_DESCRIPTION), xml_size = dt_tag_size(page, TAG_DESCRIPTION);
  if (page->tiled && page->offset > HEADER_BYTES && xml_at > page->offset &&
      dt_add(xml_at, xml_size) <= next) {
    stride -= xml_size;
    if (stride < page->offset / 10 * 9)
      rest -= DT_MIN(rest, dt_mul(xml_size, MOST_USUAL_LEVELS));
  }
  bool is_less = stride < page->offset / 10 * 9;
  if (size == DT_UNKNOWN_SIZE) {
    *may = page->tiled && is_less;
    return DT_OK;
  }
  bool looks_like_planes =
      !is_less && stride / 4 < page->offset && rest >= dt_mul(stride / 4 * 3, page_count - 2);
  *may = !looks_like_planes && rest < (page->tiled ? dt_mul(next, 3) : next / 4 * 3);
  if (dt_page_is_raw(page) && !page->tiled)
    *may &= size / 2 < raw_size(page);
  return DT_OK;
}

/* Only the end of its chain tells a copy of a few pages from a file that was cut short. It is looked for if
 * the file has no room for `count` uncompressed pages, and the walk is short. */
static dt_status lacks_pages(const dt_probe *probe, uint32_t count, bool *lacks) {
  enum { MOST_PAGES_WALKED = 64 };
  const dt_page *first = probe->first_page, *last;
  if (!dt_page_is_raw(first))
    return DT_OK;
  uint64_t page_bytes = raw_size(first), next = 0;
  /* Tiles may be left out, but were not if they fill the room before the first IFD, as from libvips. Then the
   * way to the next IFD is what a page takes with its levels, each of which may repeat the XML. */
  if (first->tiled) {
    DT_TRY(dt_page_next_offset(first, &next));
    uint64_t xml_bytes = dt_mul(dt_tag_size(first, TAG_DESCRIPTION), 1ULL + first->sub_page_count);
    uint64_t stride = next - DT_MIN(next, dt_add(first->offset, xml_bytes));
    page_bytes = first->offset < page_bytes ? 0 : DT_MIN(stride / 8 * 7, dt_mul(first->offset, 2));
  }
  if (dt_file_size(probe->file) >= dt_mul(page_bytes, DT_MIN(count, MOST_PAGES_WALKED)))
    return DT_OK;
  dt_status status = dt_tiff_page(probe->tiff, count - 1, &last);
  *lacks = status == DT_OK && !last;
  return status == DT_CORRUPT ? DT_OK : status;
}

/* Some writers describe each level as an Image. */
static bool is_an_image(const dt_ome *ome, const dt_page *page) {
  for (uint32_t i = 0; i < ome->image_count; i++) {
    const dt_xml_node *pixels = dt_xml_child(ome->images[i].node, "Pixels");
    uint32_t width, height;
    if (dt_xml_uint32(dt_xml_get(pixels, "SizeX"), &width) && width == page->width &&
        dt_xml_uint32(dt_xml_get(pixels, "SizeY"), &height) && height == page->height)
      return true;
  }
  return false;
}

/* A level or a mask of the first page that was added by a program which knows nothing of OME. */
static bool was_added(const dt_ome *ome, const dt_page *page, const dt_page *first) {
  if (dt_page_is_mask(page))
    return true;
  bool repeats_xml = dt_tag_count(page, TAG_DESCRIPTION) == dt_tag_count(first, TAG_DESCRIPTION);
  return (dt_page_is_reduced(page) || dt_is_shrunk_by(page, first, 2)) && dt_same_samples(page, first) &&
         (repeats_xml || !is_an_image(ome, page));
}

static dt_status is_copy(const dt_probe *probe, const dt_ome *ome, const dt_ome_set *set,
                         const dt_ome_claims *claims, bool has_own_levels, bool *is) {
  bool stands_alone = claims->is_one_file || dt_ome_is_renamed(set, set->source);
  bool wants_second = !has_own_levels && stands_alone && claims->page_count == 1;
  if (!has_own_levels && claims->page_count > 1)
    DT_TRY(may_have_level_next(probe, claims->page_count, &wants_second));
  dt_glance glance;
  DT_TRY(dt_glance_at_chain(probe, wants_second, &glance));
  const uint32_t *planes = claims->pixels.planes;
  bool is_one_plane = planes[DT_OME_Z] == 1 && planes[DT_OME_C] == 1 && planes[DT_OME_T] == 1;
  if (glance.planes > claims->plane_count) /* OME-TIFF allows pages that nothing maps */
    *is = is_one_plane && claims->page_count == 1 && claims->is_one_file && ome->image_count == 1;
  else if (glance.planes > 1 && !claims->is_in_order)
    *is = false;
  else if (glance.then == DT_THEN_END)
    *is = stands_alone && glance.planes < claims->page_count;
  else if (glance.then == DT_THEN_UNSEEN && stands_alone && claims->is_in_order)
    return lacks_pages(probe, claims->plane_count, is);
  else if (glance.then == DT_THEN_OTHER && was_added(ome, glance.other, probe->first_page))
    *is = glance.planes < claims->plane_count || (stands_alone && !has_own_levels);
  return DT_OK;
}

dt_status dt_ome_lay_out_copy(dt_catalog *catalog, const dt_probe *probe, const dt_ome *ome,
                              const dt_ome_set *set, const dt_ome_claims *claims, bool has_own_levels) {
  bool is = false;
  if (claims->image < ome->image_count)
    DT_TRY(is_copy(probe, ome, set, claims, has_own_levels, &is));
  if (!is)
    return DT_OK;
  DT_TRY(dt_lay_out_stack(catalog, probe, 0, false, DT_LAYOUT_PLAIN));
  const dt_ome_pixels *pixels = &claims->pixels;
  dt_axes axes = {0};
  for (int i = 0; i < DT_OME_AXES; i++)
    dt_axes_add(&axes, (dt_axis_kind)pixels->order[i], pixels->planes[pixels->order[i]]);
  dt_series *series = catalog->series[0];
  dt_fit_axes(catalog, series, "The OME-XML", axes);
  series->name = ome->images[claims->image].ref.name;
  series->separates_samples = dt_ome_names_dyes(pixels, probe->first_page);
  if (ome->image_count > 1)
    dt_warn(catalog->dataset, "The OME-XML describes %u images, but the file is a copy of just one",
            ome->image_count);
  return DT_OK;
}
