/* Which pages belong to which, so that a level finds its mask and its no-data value. */
#include <math.h>

#include "containers/tiff/absence.h"
#include "containers/tiff/internal.h"

/* Whether the page covers what `base` does, give or take rounding. */
static bool has_same_shape(const dt_page *page, const dt_page *base) {
  double cross = (double)page->width * base->height - (double)page->height * base->width;
  return page->width && page->height && fabs(cross) < 2.0 * ((double)base->width + base->height);
}

static bool is_copy_of(const dt_page *page, const dt_page *base) {
  return has_same_shape(page, base) &&
         (dt_page_is_mask(page) || (page->width <= base->width && page->samples == base->samples &&
                                    page->bits == base->bits && page->sample_format == base->sample_format));
}

/* Not every writer marks its levels as reduced. */
static bool is_dependent(const dt_page *page, const dt_page *base) {
  if (dt_page_is_mask(page) || page->subfile_type & SUBFILE_REDUCED)
    return true;
  if (!is_copy_of(page, base))
    return false;
  double factor = round((double)base->width / page->width);
  return factor >= 2 && fabs(base->width / factor - page->width) < 1;
}

static const dt_page *base_of(const dt_page *page) {
  return page->details->base ? page->details->base : page;
}

static void relate(const dt_page *base, const dt_page *page) {
  if (page->details->base || page == base || dt_page_is_mask(base))
    return;
  if (!is_copy_of(page, base)) {
    if (dt_page_is_mask(page))
      dt_warn(page->tiff->dataset, "A mask of %u x %u pixels fits no image, and is not applied", page->width,
              page->height);
    return;
  }
  page->details->base = base;
  if (dt_page_is_mask(page)) {
    page->details->next_mask = base->details->masks;
    base->details->masks = page;
  }
}

void dt_relate_sub_page(const dt_page *parent, const dt_page *page) {
  page->tiff->has_sub_masks |= dt_page_is_mask(page);
  if (is_dependent(page, parent))
    relate(base_of(parent), page);
}

/* GDAL knows only a stack's first page, and adds the mask of that to the end of the chain. */
static bool is_lone_gdal_mask(const dt_page *const *pages, uint32_t index) {
  const dt_page *mask = pages[index];
  bool is = mask->photometric == PHOTOMETRIC_MASK && mask->compression == COMPRESSION_DEFLATE &&
            mask->width == pages[0]->width && mask->height == pages[0]->height;
  for (uint32_t i = index; is && i--;)
    is = !dt_page_is_mask(pages[i]);
  return is;
}

/* A stack's masks and levels may follow each plane, or all of them. So, going backwards, each belongs to the
 * nearest full-resolution page before it that has none of its kind yet. */
static dt_status relate_chain(const dt_page *const *pages, uint32_t count, dt_arena *scratch) {
  uint32_t *base_before = dt_arena_alloc(scratch, count + 1, sizeof *base_before);
  if (!base_before)
    return dt_out_of_memory();
  for (uint32_t i = 1; i < count; i++)
    base_before[i + 1] = is_dependent(pages[i], pages[base_before[i]]) ? base_before[i] : i;
  dt_map next_bases = {0}; /* by kind; each points into base_before */
  for (uint32_t i = count; i-- > 1;) {
    if (base_before[i + 1] == i)
      continue;
    uint32_t kind[] = {pages[i]->width, pages[i]->height, dt_page_is_mask(pages[i])};
    const uint32_t *next = dt_map_get(&next_bases, kind, sizeof kind);
    uint32_t base = next ? DT_MIN(*next, base_before[i]) : base_before[i];
    if (!next && is_lone_gdal_mask(pages, i))
      base = 0;
    relate(pages[base], pages[i]);
    DT_TRY(dt_map_put(&next_bases, scratch, kind, sizeof kind, &base_before[base]));
  }
  return DT_OK;
}

dt_status dt_relate_pages(const dt_page *const *pages, uint32_t count) {
  dt_arena scratch = {0};
  dt_status status = relate_chain(pages, count, &scratch);
  dt_arena_free(&scratch);
  return status;
}

static dt_status parse_sub_pages(const dt_page *page) {
  const dt_page *sub_page;
  for (uint32_t i = 0; i < DT_MIN(page->sub_page_count, 2 * DT_MAX_LEVELS); i++)
    DT_TRY(dt_tag_forgive(page, dt_sub_page(page, i, &sub_page)));
  return DT_OK;
}

dt_status dt_page_mask(const dt_page *page, const dt_page **mask) {
  const dt_page *base = base_of(page);
  *mask = NULL;
  /* Opening an image parses the SubIFDs of its first plane. Those of the others cost a round trip, which is
   * spent only in a file that is known to keep masks there. */
  if (page->tiff->has_sub_masks) {
    DT_TRY(parse_sub_pages(base));
    DT_TRY(parse_sub_pages(page));
  }
  const dt_page *other = dt_page_is_mask(page) ? NULL : base->details->masks;
  for (uint32_t i = 0; other && i < DT_MAX_LEVELS; i++, other = other->details->next_mask)
    if (other->width >= page->width && (!*mask || other->width < (*mask)->width))
      *mask = other;
  return DT_OK;
}
