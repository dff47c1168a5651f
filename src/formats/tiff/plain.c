/* ZIF, and any TIFF that no other format wants. */
#include <string.h>

#include "formats/formats.h"
#include "formats/tiff/instruments.h"
#include "formats/tiff/overlapping.h"
#include "formats/tiff/shaped.h"
#include "formats/tiff/zif.h"

static bool detect(const dt_probe *probe) {
  return probe->tiff != NULL;
}

/* Unless tifffile counts them, only the pages say what the file holds. */
static dt_status lay_out_slide(dt_catalog *catalog, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  DT_TRY(dt_prepare_layout(pages, count));
  return dt_lay_out_overlapping_slide(catalog, probe, pages, count);
}

dt_status dt_open_plain(dt_dataset *dataset, const dt_probe *probe) {
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  catalog.jpeg2000_holds_ycbcr = !strstr(probe->software, "Bio-Formats");
  bool is_zif = dt_is_zif(probe->first_page);
  dataset->format_name = is_zif ? "zif" : "tiff";
  const char *name;
  dt_status name_status = dt_tag_optional_text(probe->first_page, TAG_PAGE_NAME, &name);
  uint64_t claimed = dt_shaped_page_count(probe->first_page, probe->description);
  if (claimed < 2)
    DT_TRY(lay_out_slide(&catalog, probe));
  if (!catalog.series_count) {
    DT_TRY(dt_lay_out_stack(&catalog, probe, claimed, true, is_zif ? DT_LAYOUT_ZIF : DT_LAYOUT_PLAIN));
    DT_TRY(name_status);
    catalog.series[0]->name = name;
    DT_TRY(dt_heed_shapes(&catalog));
    dt_warn_of_unread_axes(&catalog, probe);
  }
  return dt_catalog_finish(&catalog, sizeof catalog);
}

dt_status dt_plain_metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  dt_status status = dt_page_metadata(catalog->first_page, object);
  DT_TRY(dt_zif_metadata(catalog, object));
  return status;
}

static const dt_ending ENDINGS[] = {{".tif", DT_NAMES_COMMON_IMAGE},
                                    {".tiff", DT_NAMES_COMMON_IMAGE},
                                    {".zif", DT_NAMES_COMMON_IMAGE},
                                    {".btf", DT_NAMES_IMAGE},
                                    {0}};

const dt_signs dt_tiff_signs = {detect, ENDINGS};

const dt_format dt_tiff_format = {.name = "tiff",
                                  .open = dt_open_plain,
                                  .open_image = dt_series_open_image,
                                  .locate = dt_series_locate,
                                  .display = dt_series_display,
                                  .metadata = dt_plain_metadata};
