#include "formats/tiff/overlapping.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "containers/xml/xml.h"

enum { MOST_PAGES_WITH_XMP = 8, MOST_XMP_BYTES = 16 << 20 };

static dt_status xmp_holds(const dt_page *page, const char *text, bool *holds) {
  dt_bytes xmp;
  dt_status status = dt_tag_part(page, TAG_XMP, 0, DT_MIN(dt_tag_size(page, TAG_XMP), MOST_XMP_BYTES), &xmp);
  *holds |= status == DT_OK && xmp.size && dt_find(xmp, text);
  return dt_tag_forgive(page, status);
}

/* An attribute of the first page's <iScan ScanRes="0.25">. `name` ends with its "=". */
static dt_status read_scan_number(const dt_page *page, const char *name, double *value) {
  dt_bytes xmp;
  DT_TRY(dt_tag_part(page, TAG_XMP, 0, DT_MIN(dt_tag_size(page, TAG_XMP), MOST_XMP_BYTES), &xmp));
  const uint8_t *key = dt_find(xmp, name);
  size_t start = key ? (size_t)(key - xmp.data) + strlen(name) + 1 : xmp.size; /* after the quotation mark */
  char number[32] = {0};
  for (size_t i = 0; start + i < xmp.size && i + 1 < sizeof number; i++)
    number[i] = (char)(xmp.data[start + i] == ',' ? '.' : xmp.data[start + i]);
  (void)dt_xml_scan_number(number, value);
  return DT_OK;
}

static dt_status refuse_overlaps(const char *format) {
  return dt_fail(DT_UNSUPPORTED,
                 "this is a %s slide, whose tiles overlap, and that is not supported; convert it with: "
                 "vips tiffsave IN OUT.tif --tile --pyramid --bigtiff --compression jpeg",
                 format);
}

static dt_status lay_out_ventana(dt_catalog *catalog, const dt_page *const *pages, uint32_t count) {
  bool has_joints = false;
  for (uint32_t i = 0; i < DT_MIN(count, MOST_PAGES_WITH_XMP); i++)
    DT_TRY(xmp_holds(pages[i], "TileJointInfo", &has_joints));
  if (has_joints)
    return refuse_overlaps("Ventana BIF");
  DT_TRY(dt_load_texts(pages, count, TAG_DESCRIPTION));
  double size_um = 0, magnification = 0;
  DT_TRY(read_scan_number(pages[0], "ScanRes=", &size_um));
  DT_TRY(read_scan_number(pages[0], "Magnification=", &magnification));
  dt_series *series = NULL;
  for (uint32_t i = 0; i < count; i++) {
    const dt_page *page = pages[i];
    const char *text;
    DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
    dt_role role = strncmp(text, "Label", 5) == 0 ? DT_ROLE_MACRO : DT_ROLE_THUMBNAIL;
    bool is_added_level =
        series && dt_page_is_reduced(page) && dt_same_samples(page, dt_series_first(series));
    if (i && dt_page_is_mask(page))
      continue;
    if (!strstr(text, "level=") && (*text || (i && !is_added_level)))
      DT_TRY(dt_catalog_add(catalog, page, role, NULL));
    else
      DT_TRY(series ? dt_series_add(catalog, series, page, NULL)
                    : dt_catalog_add(catalog, page, DT_ROLE_MAIN, &series));
  }
  if (!series) {
    dt_warn(catalog->dataset,
            "The XMP is a Ventana slide's, but no page is, so they are read as a plain TIFF's");
    catalog->series_count = 0;
    return DT_OK;
  }
  dt_warn(catalog->dataset, "This is a Ventana slide. Its tiles are drawn on a plain grid: if the scanner "
                            "overlapped them, seams show and distances are too long");
  series->pixel_size_um[0] = series->pixel_size_um[1] = fmax(size_um, 0);
  series->magnification = magnification;
  dt_series_assume_halving(series);
  catalog->dataset->format_name = "tiff"; /* even if its tiles would make it a ZIF */
  return DT_OK;
}

/* "OverlapsXY= 64 64 32 32;" */
static bool has_trestle_overlaps(const char *description) {
  static const char KEY[] = "OverlapsXY=";
  const char *field = strstr(description, KEY);
  if (!field)
    return false;
  field += sizeof KEY - 1;
  char first = field[strspn(field, " 0")];
  return first >= '1' && first <= '9';
}

dt_status dt_lay_out_overlapping_slide(dt_catalog *catalog, const dt_probe *probe,
                                       const dt_page *const *pages, uint32_t count) {
  if (strncmp(probe->software, "MedScan", 7) == 0 && has_trestle_overlaps(probe->description))
    return refuse_overlaps("Trestle");
  bool is_ventana = false;
  DT_TRY(xmp_holds(probe->first_page, "<iScan", &is_ventana));
  return is_ventana ? lay_out_ventana(catalog, pages, count) : DT_OK;
}
