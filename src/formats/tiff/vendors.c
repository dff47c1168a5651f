#include "formats/tiff/vendors.h"

#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "formats/tiff/layout.h"
#include "formats/tiff/listed.h"

enum { MOST_PAGES_WITH_XMP = 8, MOST_XMP_BYTES = 16 << 20 };

/* Where a level's size includes the padding of its tiles, it does not tell the level's scale. */
static void assume_halving(dt_series *series) {
  double downsample = 2;
  for (dt_tier *tier = series->tiers->smaller; tier; tier = tier->smaller) {
    tier->downsample = downsample;
    downsample *= 2;
  }
}

/* Philips */

static const dt_xml_node *philips_attribute(const dt_xml_node *object, const char *name) {
  DT_XML_EACH(attribute, object, "Attribute") {
    const char *found = dt_xml_get(attribute, "Name");
    if (found && strcmp(found, name) == 0)
      return attribute;
  }
  return NULL;
}

static const dt_xml_node *philips_array(const dt_xml_node *object, const char *name) {
  return dt_xml_child(philips_attribute(object, name), "Array");
}

/* Two quoted lengths in millimetres, the vertical one first. */
static bool philips_spacing(const dt_xml_node *object, double size_um[2]) {
  const dt_xml_node *spacing = philips_attribute(object, "DICOM_PIXEL_SPACING");
  const char *text = spacing ? spacing->text : NULL;
  double mm[2] = {0};
  for (int i = 0; i < 2 && text; i++)
    text = dt_xml_scan_number(text + strspn(text, "\" "), &mm[i]);
  if (!(mm[0] > 0 && mm[1] > 0))
    return false;
  size_um[0] = mm[1] * 1000;
  size_um[1] = mm[0] * 1000;
  return true;
}

static const dt_xml_node *philips_scan(const dt_xml_node *root) {
  DT_XML_EACH(image, philips_array(root, "PIM_DP_SCANNED_IMAGES"), "DataObject") {
    const dt_xml_node *type = philips_attribute(image, "PIM_DP_IMAGE_TYPE");
    if (type && type->text && strcmp(type->text, "WSI") == 0)
      return image;
  }
  return NULL;
}

static dt_status lay_out_philips(dt_slide *s) {
  const dt_xml_node *root;
  DT_TRY(dt_slide_xml(s, &root));
  DT_TRY(dt_lay_out(s->catalog, s->pages, s->page_count, DT_LAYOUT_PADDED));
  dt_series *series = s->catalog->series[0];
  assume_halving(series);
  const dt_xml_node *scan = philips_scan(root);
  const dt_xml_node *level =
      dt_xml_child(philips_array(scan, "PIIM_PIXEL_DATA_REPRESENTATION_SEQUENCE"), "DataObject");
  double base_um[2] = {0}, level_um[2];
  if (philips_spacing(level, base_um))
    memcpy(series->pixel_size_um, base_um, sizeof base_um);
  (void)philips_spacing(scan, series->pixel_size_um);
  for (dt_tier *tier = series->tiers->smaller; tier; tier = tier->smaller) {
    level = level ? dt_xml_seek(level->next, "DataObject") : NULL;
    if (base_um[0] > 0 && philips_spacing(level, level_um) && level_um[0] > base_um[0])
      tier->downsample = round(level_um[0] / base_um[0]);
    else
      dt_warn(s->catalog->dataset, "The Philips XML gives no spacing for a level, so halving was assumed");
  }
  return DT_OK;
}

/* Ventana and Trestle */

static dt_status xmp_holds(const dt_page *page, const char *text, bool *holds) {
  dt_bytes xmp;
  dt_status status = dt_tag_part(page, TAG_XMP, 0, DT_MIN(dt_tag_size(page, TAG_XMP), MOST_XMP_BYTES), &xmp);
  *holds |= status == DT_OK && xmp.size && dt_find(xmp, text);
  return dt_tag_forgive(page, status);
}

/* Micrometres a pixel, from the first page's <iScan ScanRes="0.25">. */
static dt_status read_scan_resolution(const dt_page *page, double *size_um) {
  static const char KEY[] = "ScanRes=";
  dt_bytes xmp;
  DT_TRY(dt_tag_part(page, TAG_XMP, 0, DT_MIN(dt_tag_size(page, TAG_XMP), MOST_XMP_BYTES), &xmp));
  const uint8_t *key = dt_find(xmp, KEY);
  size_t start = key ? (size_t)(key - xmp.data) + sizeof KEY : xmp.size; /* after the quotation mark */
  char number[32] = {0};
  for (size_t i = 0; start + i < xmp.size && i + 1 < sizeof number; i++)
    number[i] = (char)(xmp.data[start + i] == ',' ? '.' : xmp.data[start + i]);
  (void)dt_xml_scan_number(number, size_um);
  return DT_OK;
}

static dt_status refuse_overlaps(const char *format) {
  return dt_fail(DT_UNSUPPORTED,
                 "this is a %s slide, whose tiles overlap, and that is not supported; convert it with: "
                 "vips tiffsave IN OUT.tif --tile --pyramid --bigtiff --compression jpeg",
                 format);
}

static dt_status lay_out_ventana(dt_slide *s) {
  bool has_joints = false;
  for (uint32_t i = 0; i < DT_MIN(s->page_count, MOST_PAGES_WITH_XMP); i++)
    DT_TRY(xmp_holds(s->pages[i], "TileJointInfo", &has_joints));
  if (has_joints)
    return refuse_overlaps("Ventana BIF");
  DT_TRY(dt_load_texts(s->pages, s->page_count, TAG_DESCRIPTION));
  double size_um = 0;
  DT_TRY(read_scan_resolution(s->pages[0], &size_um));
  dt_series *series = NULL;
  for (uint32_t i = 0; i < s->page_count; i++) {
    const dt_page *page = s->pages[i];
    const char *text;
    DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
    dt_role role = strncmp(text, "Label", 5) == 0 ? DT_ROLE_MACRO : DT_ROLE_THUMBNAIL;
    bool is_added_level =
        series && dt_page_is_reduced(page) && dt_same_samples(page, dt_series_first(series));
    if (i && dt_page_is_mask(page))
      continue;
    if (!strstr(text, "level=") && (*text || (i && !is_added_level)))
      DT_TRY(dt_catalog_add(s->catalog, page, role, NULL));
    else
      DT_TRY(series ? dt_series_add(s->catalog, series, page, NULL)
                    : dt_catalog_add(s->catalog, page, DT_ROLE_MAIN, &series));
  }
  if (!series) {
    dt_warn(s->catalog->dataset,
            "The XMP is a Ventana slide's, but no page is, so they are read as a plain TIFF's");
    s->catalog->series_count = 0;
    return DT_OK;
  }
  dt_warn(s->catalog->dataset, "This is a Ventana slide. Its tiles are drawn on a plain grid: if the scanner "
                               "overlapped them, seams show and distances are too long");
  series->pixel_size_um[0] = series->pixel_size_um[1] = fmax(size_um, 0);
  assume_halving(series);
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

static dt_status lay_out(dt_slide *s, const dt_probe *probe) {
  dt_bytes description = {(const uint8_t *)probe->description, strlen(probe->description)};
  if (strncmp(probe->software, "Philips", 7) == 0 && dt_xml_has_root(description, "DataObject"))
    return lay_out_philips(s);
  if (strstr(probe->description, "leica-microsystems.com/scn/") && dt_xml_has_root(description, "scn"))
    return dt_lay_out_scn(s);
  if (strncmp(probe->software, "MedScan", 7) == 0 && has_trestle_overlaps(probe->description))
    return refuse_overlaps("Trestle");
  bool is_ventana = false;
  DT_TRY(xmp_holds(probe->first_page, "<iScan", &is_ventana));
  return is_ventana ? lay_out_ventana(s) : DT_OK;
}

dt_status dt_lay_out_vendor_slide(dt_catalog *catalog, const dt_probe *probe, const dt_page *const *pages,
                                  uint32_t count) {
  dt_slide s = {.catalog = catalog, .pages = pages, .page_count = count};
  bool is_indica =
      strncmp(probe->software, "IndicaLabsImageWriter", 21) == 0 || strstr(probe->description, "<indica>");
  dt_status status = is_indica ? dt_lay_out_indica(&s) : lay_out(&s, probe);
  if (catalog->series_count && !is_indica) /* even if its tiles would make it a ZIF */
    catalog->dataset->format_name = "tiff";
  dt_arena_free(&s.scratch);
  return status;
}
