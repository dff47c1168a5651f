/* What the formats built on plain pages share: sorting a file's pages into images, and reading those.
 * Everything here lives in the dataset's arena. */
#ifndef DT_FORMATS_TIFF_SERIES_H
#define DT_FORMATS_TIFF_SERIES_H

#include "containers/tiff/numbers.h"
#include "containers/tiff/tiff.h"

/* The pages of one level of an image, channels varying fastest. */
typedef struct dt_tier {
  struct dt_tier *smaller;
  const dt_page **pages;
  uint32_t page_count;
  double downsample; /* if not 0, the pages are padded, so that their size does not tell it */
} dt_tier;

/* The pages of one image. */
typedef struct dt_series {
  const char *name; /* NULL: it is named after its role */
  dt_role role;
  dt_tier *tiers;         /* largest first */
  uint32_t channel_pages; /* how many pages make one z or t; at first 1 */
  bool along_time;        /* further pages are t, not z */
  /* If not 0, the one tier stands for this many pages from the start of the chain, which are found on demand.
   */
  uint32_t lazy_page_count;
  uint32_t *sub_levels; /* which SubIFDs of the one tier's pages are further levels */
  uint32_t sub_level_count;
  double pixel_size_um[2], origin_um[2]; /* without the first, the resolution tags are used */
} dt_series;

/* A format's dataset->state is this, or starts with it. */
typedef struct dt_catalog {
  dt_dataset *dataset;
  const dt_page *first_page;
  const char *description;
  dt_series **series;
  uint32_t series_count;
  bool jpeg2000_holds_ycbcr; /* under compression 33003 */
} dt_catalog;

dt_catalog dt_catalog_start(dt_dataset *dataset, const dt_probe *probe);

/* Starts an image with one page. `series` may be NULL. */
dt_status dt_catalog_add(dt_catalog *catalog, const dt_page *page, dt_role role, dt_series **series);

/* Adds a page to the tier of its size, or as a new tier. `tier` may be NULL. */
dt_status dt_series_add(dt_catalog *catalog, dt_series *series, const dt_page *page, dt_tier **tier);

dt_status dt_tier_add(dt_catalog *catalog, dt_tier *tier, const dt_page *page);

/* Lists the images, and keeps the catalog, with the `size` - sizeof(dt_catalog) bytes after it, as
 * dataset->state. A tier with more or fewer pages than its image's first becomes an image of its own. */
dt_status dt_catalog_finish(dt_catalog *catalog, size_t size);

static inline const dt_page *dt_series_first(const dt_series *series) {
  return series->tiers->pages[0];
}

/* Whether two pages could be levels of one image, as far as their samples go. */
bool dt_same_samples(const dt_page *a, const dt_page *b);
bool dt_same_size(const dt_page *a, const dt_page *b);

/* Reads a text tag of every page in one round trip, after which dt_tag_optional_text gives it at once. */
dt_status dt_load_texts(const dt_page *const *pages, uint32_t count, uint16_t tag);

/* Operations for a dt_format. After dt_series_open_image, image->state is the dt_series. */
dt_status dt_series_open_image(dt_dataset *dataset, dt_image *image);
dt_status dt_series_locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan);
dt_status dt_series_display(dt_dataset *dataset, const dt_image *image, dt_display *display);

/* The page that holds a plane, and the part of it that does. */
dt_status dt_series_page(const dt_image *image, dt_plane plane, const dt_page **page, dt_page_view *view);

#endif
