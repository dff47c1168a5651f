/* Sorting pages into images. */
#include <stdio.h>
#include <string.h>

#include "base/limits.h"
#include "formats/tiff/series.h"

dt_catalog dt_catalog_start(dt_dataset *dataset, const dt_probe *probe) {
  return (dt_catalog){.dataset = dataset, .first_page = probe->first_page, .description = probe->description};
}

/* An array of `count` pointers with room for one more, or NULL. It is full when `count` is a power of two. */
static void *with_room(dt_catalog *catalog, void *array, uint32_t count) {
  if (count & (count - 1))
    return array;
  void *grown = dt_arena_alloc(&catalog->dataset->arena, DT_MAX(2ULL * count, 1), sizeof(void *));
  if (grown && count)
    memcpy(grown, array, count * sizeof(void *));
  return grown;
}

dt_status dt_tier_add(dt_catalog *catalog, dt_tier *tier, const dt_page *page) {
  const dt_page **pages = (const dt_page **)with_room(catalog, (void *)tier->pages, tier->page_count);
  if (!pages)
    return dt_out_of_memory();
  tier->pages = pages;
  pages[tier->page_count++] = page;
  return DT_OK;
}

bool dt_same_size(const dt_page *a, const dt_page *b) {
  return a->width == b->width && a->height == b->height;
}

/* Levels of one pyramid may store their colour in different ways, and GDAL's may lack the palette. */
static uint32_t color_space(const dt_page *page) {
  if (page->photometric == PHOTOMETRIC_PALETTE)
    return PHOTOMETRIC_MIN_IS_BLACK;
  return page->photometric == PHOTOMETRIC_YCBCR ? PHOTOMETRIC_RGB : page->photometric;
}

bool dt_same_samples(const dt_page *a, const dt_page *b) {
  return a->samples == b->samples && a->bits == b->bits && a->sample_format == b->sample_format &&
         color_space(a) == color_space(b);
}

static uint64_t area(const dt_page *page) {
  return (uint64_t)page->width * page->height;
}

dt_status dt_series_add(dt_catalog *catalog, dt_series *series, const dt_page *page, dt_tier **tier) {
  dt_tier **place = &series->tiers;
  uint32_t count = 0;
  for (const dt_tier *t = series->tiers; t; t = t->smaller)
    count++;
  while (*place && area((*place)->pages[0]) >= area(page) && !dt_same_size((*place)->pages[0], page))
    place = &(*place)->smaller;
  if (!*place || !dt_same_size((*place)->pages[0], page)) {
    if (count >= DT_MAX_LEVELS)
      return dt_fail(DT_LIMIT, "an image has more levels than the limit of %u", DT_MAX_LEVELS);
    dt_tier *added = dt_arena_alloc(&catalog->dataset->arena, 1, sizeof *added);
    if (!added)
      return dt_out_of_memory();
    added->smaller = *place;
    *place = added;
  }
  if (tier)
    *tier = *place;
  return dt_tier_add(catalog, *place, page);
}

static dt_status add_empty_series(dt_catalog *catalog, dt_role role, dt_series **series) {
  if (catalog->series_count >= DT_MAX_IMAGES)
    return dt_fail(DT_LIMIT, "the file has more images than the limit of %u", DT_MAX_IMAGES);
  dt_series **all = (dt_series **)with_room(catalog, (void *)catalog->series, catalog->series_count);
  *series = dt_arena_alloc(&catalog->dataset->arena, 1, sizeof **series);
  if (!all || !*series)
    return dt_out_of_memory();
  **series = (dt_series){.role = role, .sample_axis = DT_AXIS_C};
  catalog->series = all;
  all[catalog->series_count++] = *series;
  return DT_OK;
}

dt_status dt_catalog_add(dt_catalog *catalog, const dt_page *page, dt_role role, dt_series **series) {
  dt_series *added;
  DT_TRY(add_empty_series(catalog, role, &added));
  if (series)
    *series = added;
  return dt_series_add(catalog, added, page, NULL);
}

dt_status dt_series_split(dt_catalog *catalog, dt_series *series, uint32_t index, dt_series **rest) {
  dt_series *added;
  DT_TRY(add_empty_series(catalog, series->role, &added));
  *added = *series;
  added->name = NULL;
  dt_tier **place = &added->tiers;
  uint32_t count = series->tiers->page_count;
  for (dt_tier *tier = series->tiers; tier; tier = tier->smaller) {
    if (tier->page_count != count)
      continue;
    if (!(*place = dt_arena_alloc(&catalog->dataset->arena, 1, sizeof **place)))
      return dt_out_of_memory();
    **place = (dt_tier){NULL, tier->pages + index, count - index, tier->downsample};
    place = &(*place)->smaller;
    tier->page_count = index;
  }
  if (rest)
    *rest = added;
  return DT_OK;
}

void dt_series_assume_halving(dt_series *series) {
  double downsample = 2;
  for (dt_tier *tier = series->tiers->smaller; tier; tier = tier->smaller) {
    tier->downsample = downsample;
    downsample *= 2;
  }
}

static dt_status split_off_odd_tiers(dt_catalog *catalog, dt_series *series) {
  dt_tier **place = &series->tiers->smaller;
  while (*place) {
    dt_tier *tier = *place;
    if (tier->page_count == series->tiers->page_count) {
      place = &tier->smaller;
      continue;
    }
    const dt_page *page = tier->pages[0];
    bool is_reduced = dt_page_is_reduced(page);
    dt_series *apart;
    DT_TRY(add_empty_series(catalog, is_reduced ? DT_ROLE_THUMBNAIL : DT_ROLE_MAIN, &apart));
    *place = tier->smaller;
    tier->smaller = NULL;
    apart->tiers = tier;
    if (is_reduced && page->tiled)
      dt_warn(catalog->dataset,
              "The level of %u x %u pixels has %u of %u planes, so it is listed as a thumbnail", page->width,
              page->height, tier->page_count, series->tiers->page_count);
  }
  return DT_OK;
}

dt_status dt_catalog_list(dt_catalog *catalog) {
  static const char *const ROLE_NAMES[] = {"Image", "Thumbnail", "Label", "Macro"};
  dt_dataset *dataset = catalog->dataset;
  uint32_t counts[DT_COUNT(ROLE_NAMES)] = {0};
  for (uint32_t i = 0; i < catalog->series_count; i++) {
    dt_series *series = catalog->series[i];
    DT_TRY(split_off_odd_tiers(catalog, series));
    char id[16], name[32];
    uint32_t number = ++counts[series->role];
    (void)snprintf(id, sizeof id, "%u", i);
    (void)snprintf(name, sizeof name, number > 1 ? "%s %u" : "%s", ROLE_NAMES[series->role], number);
    DT_TRY(dt_list_image(dataset, series->name && *series->name ? series->name : name, id, series->role));
  }
  return counts[DT_ROLE_MAIN] ? DT_OK : dt_fail(DT_CORRUPT, "none of the file's pages holds its main image");
}

dt_status dt_catalog_finish(dt_catalog *catalog, size_t size) {
  dt_dataset *dataset = catalog->dataset;
  DT_TRY(dt_catalog_list(catalog));
  dataset->state = dt_arena_alloc(&dataset->arena, 1, size);
  if (!dataset->state)
    return dt_out_of_memory();
  memcpy(dataset->state, catalog, size);
  return DT_OK;
}

dt_status dt_load_texts(const dt_page *const *pages, uint32_t count, uint16_t tag) {
  /* Texts may overlap in the file, so one round trip gets only so much. */
  uint64_t asked_bytes = 0;
  for (uint32_t i = 0; i < count && asked_bytes < 16 * DT_MIB; i++) {
    const char *text;
    dt_status status = dt_tag_optional_text(pages[i], tag, &text);
    if (status != DT_PENDING)
      DT_TRY(status);
    else
      asked_bytes += dt_tag_size(pages[i], tag);
  }
  return asked_bytes ? DT_PENDING : DT_OK;
}
