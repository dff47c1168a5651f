#include "formats/tiff/xml_slides.h"

#include <string.h>

#include "formats/tiff/layout.h"
#include "formats/tiff/zif.h"

static bool has_root(const dt_probe *probe, const char *name) {
  return dt_xml_has_root((dt_bytes){(const uint8_t *)probe->description, strlen(probe->description)}, name);
}

static bool is_philips(const dt_probe *probe) {
  return strncmp(probe->software, "Philips", 7) == 0 && has_root(probe, "DataObject");
}

static bool is_indica(const dt_probe *probe) {
  return strncmp(probe->software, "IndicaLabsImageWriter", 21) == 0 || strstr(probe->description, "<indica>");
}

static bool detect(const dt_probe *probe) {
  return is_philips(probe) || is_indica(probe) ||
         (strstr(probe->description, "leica-microsystems.com/scn/") && has_root(probe, "scn"));
}

dt_status dt_slide_xml(dt_slide *slide, const dt_xml_node **root) {
  const char *text = slide->catalog->description;
  dt_xml xml;
  DT_TRY(dt_xml_parse(&slide->scratch, NULL, (dt_bytes){(const uint8_t *)text, strlen(text)}, &xml));
  *root = xml.root;
  return DT_OK;
}

static dt_status open_slide(dt_dataset *dataset, const dt_probe *probe) {
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  catalog.jpeg2000_holds_ycbcr = true;
  dt_slide slide = {.catalog = &catalog};
  DT_TRY(dt_tiff_pages(probe->tiff, &slide.pages, &slide.page_count));
  DT_TRY(dt_prepare_layout(slide.pages, slide.page_count));
  dt_status status = is_indica(probe)    ? dt_lay_out_indica(&slide)
                     : is_philips(probe) ? dt_lay_out_philips(&slide)
                                         : dt_lay_out_scn(&slide);
  dt_arena_free(&slide.scratch);
  DT_TRY(status);
  if (is_indica(probe) && dt_is_zif(probe->first_page))
    dataset->format_name = "zif";
  return catalog.series_count ? dt_catalog_finish(&catalog, sizeof catalog) : dt_open_plain(dataset, probe);
}

static const dt_ending ENDINGS[] = {{".scn", DT_NAMES_ANYTHING}, {0}};

const dt_signs dt_xml_slide_signs = {detect, ENDINGS};

const dt_format dt_xml_slide_format = {.name = "tiff",
                                       .open = open_slide,
                                       .open_image = dt_series_open_image,
                                       .locate = dt_series_locate,
                                       .display = dt_series_display,
                                       .metadata = dt_plain_metadata};
