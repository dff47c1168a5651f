#include "formats/tiff/layout.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/limits.h"
#include "formats/tiff/zif.h"

enum { MOST_UNMARKED_FACTOR = 4, MOST_DESCRIBED_PAGES = 64, MOST_MISSES_AT_ONCE = 4096 };

typedef struct sorter {
  dt_catalog *catalog;
  dt_layout_rules rules;
  bool keeps_apart; /* only a page that is marked as reduced joins another */
  dt_series *current;
  dt_map tiers; /* by shape */
  dt_arena scratch;
} sorter;

static bool is_smaller(const dt_page *page, const dt_page *other) {
  return page->width && page->height && page->width <= other->width && page->height <= other->height &&
         !dt_same_size(page, other);
}

static bool side_is_shrunk_by(uint32_t side, uint32_t above, uint32_t factor) {
  return side == above / factor || side == dt_ceil_div(above, factor);
}

bool dt_is_shrunk_by(const dt_page *page, const dt_page *above, uint32_t factor) {
  return is_smaller(page, above) && dt_same_samples(page, above) &&
         side_is_shrunk_by(page->width, above->width, factor) &&
         side_is_shrunk_by(page->height, above->height, factor);
}

/* Smaller by any factor, give or take rounding. */
static bool is_shrunk(const dt_page *page, const dt_page *base) {
  if (!is_smaller(page, base) || !dt_same_samples(page, base))
    return false;
  double across = (double)page->width / base->width, down = (double)page->height / base->height;
  return fabs(across - down) <= 1.0 / base->width + 1.0 / base->height + 0.01 * across;
}

static const dt_page *smallest_page(const dt_series *series) {
  const dt_tier *tier = series->tiers;
  while (tier->smaller)
    tier = tier->smaller;
  return tier->pages[0];
}

static bool is_level(const sorter *s, const dt_page *page) {
  const dt_page *base = dt_series_first(s->current), *above = smallest_page(s->current);
  if (s->rules == DT_LAYOUT_PADDED)
    return page->tiled && is_smaller(page, base) && dt_same_samples(page, base);
  /* Beside tiles, a page in strips is a thumbnail, unless it simply goes on halving. */
  if (dt_page_is_reduced(page) && (page->tiled || !base->tiled))
    return is_shrunk(page, base);
  if (s->keeps_apart)
    return false;
  uint32_t most_factor = page->tiled && !dt_page_is_reduced(page) ? MOST_UNMARKED_FACTOR : 2;
  for (uint32_t factor = 2; factor <= most_factor; factor++) {
    if (dt_is_shrunk_by(page, above, factor))
      return true;
  }
  return false;
}

/* Slide scanners put pictures in strips after the tiles, and say in the description what they show. */
static bool may_be_described(const dt_page *const *pages, uint32_t index) {
  return pages[0]->tiled && !pages[index]->tiled && index < MOST_DESCRIBED_PAGES;
}

static dt_status described_role(const dt_page *page, dt_role *role) {
  const char *text;
  DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
  const char *second_line = text + strcspn(text, "\n"); /* as in Aperio's layout */
  if (strncasecmp(text, "label", 5) == 0 || strncmp(second_line, "\nlabel ", 7) == 0)
    *role = DT_ROLE_LABEL;
  else if (strncasecmp(text, "macro", 5) == 0 || strncmp(second_line, "\nmacro ", 7) == 0)
    *role = DT_ROLE_MACRO;
  else if (strncasecmp(text, "thumbnail", 9) == 0)
    *role = DT_ROLE_THUMBNAIL;
  return DT_OK;
}

/* Huron, Mikroscan and Motic follow Aperio: an unmarked thumbnail in strips parts the first two tiled pages.
 */
static bool has_thumbnail_second(const dt_page *const *pages, uint32_t count) {
  return count > 2 && pages[0]->tiled && !pages[1]->tiled && pages[2]->tiled &&
         is_shrunk(pages[1], pages[0]) && !dt_is_shrunk_by(pages[1], pages[0], 2);
}

static dt_status start_series(sorter *s, const dt_page *page, dt_tier **tier) {
  bool is_thumbnail = s->current && dt_page_is_reduced(page);
  dt_series *series;
  DT_TRY(dt_catalog_add(s->catalog, page, is_thumbnail ? DT_ROLE_THUMBNAIL : DT_ROLE_MAIN, &series));
  series->further_axis = s->rules == DT_LAYOUT_ZIF ? DT_AXIS_T : DT_AXIS_Z;
  *tier = series->tiers;
  if (is_thumbnail)
    return DT_OK;
  /* A first page that is marked as reduced was the main image only for want of another. */
  if (s->current && dt_page_is_reduced(dt_series_first(s->current)) &&
      is_smaller(dt_series_first(s->current), page))
    s->current->role = DT_ROLE_THUMBNAIL;
  s->current = series;
  return DT_OK;
}

static dt_status sort_page(sorter *s, const dt_page *page) {
  uint32_t photometric = page->photometric == PHOTOMETRIC_YCBCR ? PHOTOMETRIC_RGB : page->photometric;
  /* A reduced page belongs to the image before it; any other joins the pages of its size wherever they are.
   */
  bool is_dependent =
      s->current && dt_page_is_reduced(page) && !dt_same_size(page, dt_series_first(s->current));
  uint64_t owner = is_dependent ? dt_series_first(s->current)->offset : 0;
  uint64_t shape[] = {page->width, page->height,        page->depth, page->samples,
                      page->bits,  page->sample_format, photometric, owner};
  dt_tier *tier = s->keeps_apart ? NULL : dt_map_get(&s->tiers, shape, sizeof shape);
  if (tier)
    return dt_tier_add(s->catalog, tier, page);
  if (s->current && is_level(s, page))
    DT_TRY(dt_series_add(s->catalog, s->current, page, &tier));
  else
    DT_TRY(start_series(s, page, &tier));
  return dt_map_put(&s->tiers, &s->scratch, shape, sizeof shape, tier);
}

static dt_status sort_chain(sorter *s, const dt_page *const *pages, uint32_t count) {
  for (uint32_t i = 0; i < count; i++) {
    const dt_page *page = pages[i];
    if (i && dt_page_is_mask(page) && !dt_page_is_mask(pages[0]))
      continue;
    if (i && (!page->width || !page->height)) {
      dt_warn(s->catalog->dataset, "Page %u gives no image size, and was left out", i);
      continue;
    }
    bool is_thumbnail = i == 1 && !dt_page_is_reduced(page) && has_thumbnail_second(pages, count);
    dt_role role = is_thumbnail ? DT_ROLE_THUMBNAIL : DT_ROLE_MAIN;
    if (may_be_described(pages, i))
      DT_TRY(described_role(page, &role));
    DT_TRY(role == DT_ROLE_MAIN ? sort_page(s, page) : dt_catalog_add(s->catalog, page, role, NULL));
  }
  return DT_OK;
}

static bool is_zif_collection(const dt_page *const *pages, uint32_t count) {
  bool halves = true, repeats = true;
  for (uint32_t i = 1, before = 0; i < count; i++) {
    if (!pages[i]->tiled || dt_page_is_mask(pages[i]))
      continue;
    halves &= dt_is_shrunk_by(pages[i], pages[before], 2);
    repeats &= dt_same_size(pages[i], pages[before]);
    before = i;
  }
  return !halves && !repeats;
}

static uint32_t sub_page_count(const dt_page *page) {
  return DT_MIN(page->sub_page_count, DT_MAX_LEVELS - 1);
}

/* Puts SubIFD `index` among the series' levels, by size. A second of one size is left out. */
static dt_status add_sub_level(dt_series *series, uint32_t index, const dt_page *page) {
  uint32_t at = 0;
  for (; at < series->sub_level_count; at++) {
    const dt_page *other;
    DT_TRY(dt_sub_page(dt_series_first(series), series->sub_levels[at], &other));
    if (dt_same_size(page, other))
      return DT_OK;
    if (is_smaller(other, page))
      break;
  }
  for (uint32_t i = series->sub_level_count++; i > at; i--)
    series->sub_levels[i] = series->sub_levels[i - 1];
  series->sub_levels[at] = index;
  return DT_OK;
}

static dt_status sort_sub_page(dt_catalog *catalog, dt_layout_rules rules, dt_series *series,
                               uint32_t index) {
  const dt_page *base = dt_series_first(series), *page;
  DT_TRY(dt_sub_page(base, index, &page));
  if (dt_page_is_mask(page) || !page->width || !page->height)
    return DT_OK;
  bool is_picture =
      base->tiled && !page->tiled && !index && (rules == DT_LAYOUT_ZIF || !dt_is_shrunk_by(page, base, 2));
  if (!is_picture && !series->tiers->smaller && is_shrunk(page, base))
    return add_sub_level(series, index, page);
  bool is_thumbnail = is_picture || dt_page_is_reduced(page) || is_smaller(page, base);
  if (!is_thumbnail && dt_page_is_reduced(base))
    series->role = DT_ROLE_THUMBNAIL;
  return dt_catalog_add(catalog, page, is_thumbnail ? DT_ROLE_THUMBNAIL : DT_ROLE_MAIN, NULL);
}

dt_status dt_lay_out_sub_pages(dt_catalog *catalog, dt_layout_rules rules) {
  uint32_t chain_series_count = catalog->series_count;
  for (uint32_t i = 0; i < chain_series_count; i++) {
    dt_series *series = catalog->series[i];
    const dt_page *base = dt_series_first(series);
    if (series->role != DT_ROLE_MAIN || !base->sub_page_count)
      continue;
    series->sub_levels = dt_arena_alloc(&catalog->dataset->arena, sub_page_count(base), sizeof(uint32_t));
    if (!series->sub_levels)
      return dt_out_of_memory();
    for (uint32_t index = 0; index < sub_page_count(base); index++)
      DT_TRY(dt_tag_forgive(base, sort_sub_page(catalog, rules, series, index)));
  }
  return DT_OK;
}

dt_status dt_lay_out(dt_catalog *catalog, const dt_page *const *pages, uint32_t count,
                     dt_layout_rules rules) {
  sorter s = {.catalog = catalog,
              .rules = rules,
              .keeps_apart = rules == DT_LAYOUT_ZIF && is_zif_collection(pages, count)};
  dt_status status = sort_chain(&s, pages, count);
  dt_arena_free(&s.scratch);
  return status == DT_OK ? dt_lay_out_sub_pages(catalog, rules) : status;
}

static bool is_further_plane(const dt_page *page, const dt_page *before) {
  return dt_same_size(page, before) && dt_same_samples(page, before) && page->depth == before->depth &&
         page->subfile_type == before->subfile_type;
}

dt_status dt_prepare_layout(const dt_page *const *pages, uint32_t count) {
  /* The first plane's SubIFDs speak for those of the others, but in a collection each page has its own. */
  bool is_collection = dt_is_zif(pages[0]) && is_zif_collection(pages, count);
  uint32_t misses = 0;
  for (uint32_t i = 0; i < count && misses < MOST_MISSES_AT_ONCE; i++) {
    const dt_page *page = pages[i], *sub_page;
    const char *text;
    if (may_be_described(pages, i))
      misses += dt_tag_optional_text(page, TAG_DESCRIPTION, &text) == DT_PENDING;
    if (i && !is_collection && is_further_plane(page, pages[i - 1]))
      continue;
    for (uint32_t index = 0; index < sub_page_count(page); index++)
      misses += dt_sub_page(page, index, &sub_page) == DT_PENDING;
  }
  return misses ? DT_PENDING : DT_OK;
}
