/* Aperio SVS: tiled pages are levels and focal planes, and pages in strips are pictures of the slide. */
#include <stdio.h>
#include <string.h>

#include "formats/formats.h"
#include "formats/tiff/fields.h"
#include "formats/tiff/layout.h"

enum { SUBFILE_MACRO = 9 };

static bool detect(const dt_probe *probe) {
  return probe->tiff && probe->first_page->tiled && strncmp(probe->description, "Aperio", 6) == 0;
}

/* The header's own `Q=30` is not a field. */
static dt_fields fields_of(const dt_catalog *catalog) {
  return (dt_fields){catalog->description + strcspn(catalog->description, "|"), '|'};
}

/* A picture that nothing identifies counts as a label, which viewers do not show unasked. */
static dt_status picture_role(const dt_page *page, uint32_t index, dt_role *role) {
  const char *text;
  DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
  const char *second_line = text + strcspn(text, "\n");
  if (strncmp(second_line, "\nlabel", 6) == 0)
    *role = DT_ROLE_LABEL;
  else if (strncmp(second_line, "\nmacro", 6) == 0 || page->subfile_type == SUBFILE_MACRO)
    *role = DT_ROLE_MACRO;
  else
    *role = index == 1 || strstr(second_line, " -> ") ? DT_ROLE_THUMBNAIL : DT_ROLE_LABEL;
  return DT_OK;
}

/* The header's second line starts with the sizes: 46920x33014 [0,100 46000x32914] (256x256). */
static bool states_other_size(const dt_catalog *catalog) {
  const char *line = catalog->description + strcspn(catalog->description, "\n|");
  size_t digits = *line == '\n' ? strspn(line + 1, "0123456789") : 0;
  char size[32];
  (void)snprintf(size, sizeof size, "%ux%u", catalog->first_page->width, catalog->first_page->height);
  return digits && line[1 + digits] == 'x' && !strstr(line, size);
}

static dt_status open_svs(dt_dataset *dataset, const dt_probe *probe) {
  const dt_page *const *pages;
  uint32_t count;
  DT_TRY(dt_tiff_pages(probe->tiff, &pages, &count));
  dt_status prepared = dt_prepare_layout(pages, count);
  DT_TRY(dt_load_texts(pages, count, TAG_DESCRIPTION));
  DT_TRY(prepared);
  dt_catalog catalog = dt_catalog_start(dataset, probe);
  catalog.jpeg2000_holds_ycbcr = true;
  dt_series *slide;
  DT_TRY(dt_catalog_add(&catalog, pages[0], DT_ROLE_MAIN, &slide));
  for (uint32_t i = 1; i < count; i++) {
    if (dt_page_is_mask(pages[i]))
      continue;
    if (pages[i]->tiled && dt_same_samples(pages[i], pages[0])) {
      DT_TRY(dt_series_add(&catalog, slide, pages[i], NULL));
      continue;
    }
    dt_role role;
    DT_TRY(picture_role(pages[i], i, &role));
    DT_TRY(dt_catalog_add(&catalog, pages[i], role, NULL));
  }
  DT_TRY(dt_lay_out_sub_pages(&catalog, DT_LAYOUT_PLAIN));
  (void)dt_field_number(fields_of(&catalog), "AppMag", &slide->magnification);
  double size_um = 0;
  if (dt_field_number(fields_of(&catalog), "MPP", &size_um) && size_um > 0)
    slide->pixel_size_um[0] = slide->pixel_size_um[1] = size_um;
  if (size_um > 0 && states_other_size(&catalog))
    dt_warn(dataset,
            "The Aperio description is of a slide of another size; if this is a resized copy, and no "
            "cut-out, its pixel size is wrong");
  return dt_catalog_finish(&catalog, sizeof catalog);
}

/* Scanners now and then write a tile of no bytes where there is tissue. */
static dt_status locate(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_plan *plan) {
  plan->has_stand_ins = plane.level > 0;
  return dt_series_locate(dataset, image, plane, plan);
}

static dt_status metadata(dt_dataset *dataset, cJSON *object) {
  const dt_catalog *catalog = dataset->state;
  DT_TRY(dt_page_metadata(catalog->first_page, object));
  dt_fields fields = fields_of(catalog);
  cJSON *svs = cJSON_AddObjectToObject(object, "svs");
  DT_TRY(dt_add_magnification(svs, catalog->series[0]->magnification));
  dt_bytes header = {(const uint8_t *)catalog->description, (size_t)(fields.text - catalog->description)};
  DT_TRY(dt_add_text(svs, "header", header));
  return dt_add_fields(fields, svs);
}

static const dt_ending ENDINGS[] = {{".svs", DT_NAMES_IMAGE}, {0}};

const dt_signs dt_svs_signs = {detect, ENDINGS};

const dt_format dt_svs_format = {.name = "svs",
                                 .open = open_svs,
                                 .open_image = dt_series_open_image,
                                 .locate = locate,
                                 .display = dt_series_display,
                                 .metadata = metadata};
