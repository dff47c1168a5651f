/* ZIF, and any TIFF that no other format wants. */
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "formats/formats.h"
#include "formats/tiff/layout.h"
#include "formats/tiff/vendors.h"
#include "formats/tiff/zif.h"

static bool detect(const dt_probe *probe) {
  return probe->tiff != NULL;
}

/* tifffile describes an array as {"shape": [2000, 512, 512]}. How many pages that makes, or 0. */
static uint32_t shaped_page_count(const dt_probe *probe) {
  static const char START[] = "{\"shape\": [";
  if (strncmp(probe->description, START, sizeof START - 1) != 0)
    return 0;
  uint64_t values = 1;
  char *end = (char *)probe->description + sizeof START - 2;
  do
    values = dt_mul(values, strtoull(end + 1, &end, 10));
  while (*end == ',');
  const dt_page *page = probe->first_page;
  uint64_t page_values = dt_mul(dt_mul(page->width, page->height), dt_mul(page->depth, page->samples));
  if (*end != ']' || !page_values || values % page_values || values / page_values > DT_MAX_IFDS)
    return 0;
  return (uint32_t)(values / page_values);
}

/* *count is not 0 if the description counts pages of one size, and the chain ends right after them.
 * A long chain then need not be parsed, nor even walked if it is regular. */
static dt_status find_plain_stack(const dt_probe *probe, uint32_t *count) {
  uint32_t claimed = shaped_page_count(probe);
  if (claimed < 2)
    return DT_OK;
  dt_tiff_expect_pages(probe->tiff, claimed);
  const dt_page *last = NULL, *beyond = NULL;
  dt_status status = dt_tiff_page(probe->tiff, claimed - 1, &last);
  if (status == DT_OK)
    status = dt_tiff_page(probe->tiff, claimed, &beyond);
  if (status == DT_OK && last && !beyond && dt_same_size(last, probe->first_page))
    *count = claimed;
  return status == DT_CORRUPT ? DT_OK : status;
}

static dt_status open_plain(dt_dataset *dataset, const dt_probe *probe) {
  const dt_page *const *pages = &probe->first_page;
  uint32_t count = 1, stack_count = 0;
  DT_TRY(find_plain_stack(probe, &stack_count));
  if (!stack_count)
    DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  const char *name;
  dt_status name_status = dt_tag_optional_text(probe->first_page, TAG_PAGE_NAME, &name);
  DT_TRY(dt_prepare_layout(pages, count));
  DT_TRY(name_status);

  dt_catalog catalog = dt_catalog_start(dataset, probe);
  catalog.jpeg2000_holds_ycbcr = !strstr(probe->software, "Bio-Formats");
  DT_TRY(dt_lay_out_vendor_slide(&catalog, probe, pages, count));
  if (!catalog.series_count) {
    bool is_zif = dt_is_zif(probe->first_page);
    dataset->format_name = is_zif ? "zif" : "tiff";
    DT_TRY(dt_lay_out(&catalog, pages, count, is_zif ? DT_LAYOUT_ZIF : DT_LAYOUT_PLAIN));
    catalog.series[0]->name = name;
    catalog.series[0]->lazy_page_count = stack_count;
  }
  return dt_catalog_finish(&catalog, sizeof catalog);
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  dt_status status = dt_page_metadata(catalog->first_page, object);
  DT_TRY(dt_zif_metadata(catalog, object));
  return status;
}

const dt_format dt_tiff_format = {.name = "tiff",
                                  .detect = detect,
                                  .open = open_plain,
                                  .open_image = dt_series_open_image,
                                  .locate = dt_series_locate,
                                  .display = dt_series_display,
                                  .metadata = metadata};
