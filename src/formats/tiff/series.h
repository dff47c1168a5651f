/* What the formats built on plain pages share: sorting a file's pages into images, and reading those.
 * Everything here lives in the dataset's arena. */
#ifndef DT_FORMATS_TIFF_SERIES_H
#define DT_FORMATS_TIFF_SERIES_H

#include "containers/tiff/tiff.h"
#include "formats/formats.h"
#include "formats/tiff/axes.h"

/* The pages of one level of an image. */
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
  dt_tier *tiers; /* largest first */
  /* If not 0, the one tier stands for this many pages from the start of the chain, which are found on demand.
   */
  uint32_t lazy_page_count;
  uint64_t plane_bytes; /* if not 0, those have no IFDs: their pixels lie end to end behind the first's */
  uint32_t *sub_levels; /* which SubIFDs of the one tier's pages are further levels */
  uint32_t sub_level_count;
  /* If not 0, a plane has so many rows, and each is a page of one strip: a line of samples for each pixel. */
  uint32_t row_pages;

  dt_axes axes;                         /* from page to page, as far as the file states them */
  dt_axis_kind further_axis;            /* of the pages beyond those; at first z */
  dt_axis_kind sample_axis, depth_axis; /* within a page; at first c and z */
  bool separates_samples;               /* they make no colour, whatever the pages' tags say */
  bool holds_floats;                    /* whatever the pages' tags say */

  const dt_channel *channels; /* the first of the image's, as far as the file describes them */
  uint32_t channel_count;
  double pixel_size_um[3], origin_um[2]; /* without a size along x, the resolution tags are used */
  double magnification;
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

/* For levels whose sizes include the padding of their tiles, and so do not tell their scale. */
void dt_series_assume_halving(dt_series *series);

/* Moves the pages from `index` on, which is not 0, to a new image that is otherwise the same. No page may be
 * added to either afterwards. `rest` may be NULL. */
dt_status dt_series_split(dt_catalog *catalog, dt_series *series, uint32_t index, dt_series **rest);

/* Lists the images. A tier with more or fewer pages than its image's first becomes an image of its own. */
dt_status dt_catalog_list(dt_catalog *catalog);

/* The same, and keeps the catalog, with the `size` - sizeof(dt_catalog) bytes after it, as dataset->state. */
dt_status dt_catalog_finish(dt_catalog *catalog, size_t size);

static inline uint32_t dt_series_page_count(const dt_series *series) {
  return series->lazy_page_count ? series->lazy_page_count : series->tiers->page_count;
}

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

/* Of the format "tiff", for others to fall back on. */
dt_status dt_open_plain(dt_dataset *dataset, const dt_probe *probe);
dt_status dt_plain_metadata(dt_dataset *dataset, cJSON *object);

/* The page that holds a plane, and the part of it that does. */
dt_status dt_series_page(const dt_image *image, dt_plane plane, const dt_page **page, dt_page_view *view);

#endif
