#include "formats/tiff/vendors.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/text.h"
#include "containers/xml/xml.h"
#include "formats/tiff/layout.h"

enum { MOST_PAGES_WITH_XMP = 8, MOST_XMP_BYTES = 16 << 20 };

typedef struct slide {
  dt_catalog *catalog;
  const dt_page *const *pages;
  uint32_t page_count;
  dt_arena scratch;
} slide;

static dt_bytes description_of(const slide *s) {
  return (dt_bytes){(const uint8_t *)s->catalog->description, strlen(s->catalog->description)};
}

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

static dt_status lay_out_philips(slide *s) {
  dt_xml xml;
  DT_TRY(dt_xml_parse(&s->scratch, NULL, description_of(s), &xml));
  DT_TRY(dt_lay_out(s->catalog, s->pages, s->page_count, DT_LAYOUT_PADDED));
  dt_series *series = s->catalog->series[0];
  assume_halving(series);
  const dt_xml_node *scan = philips_scan(xml.root);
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

/* Leica SCN */

typedef struct scn_plane {
  uint32_t level, z, c, page;
} scn_plane;

static int compare_planes(const void *left, const void *right) {
  const scn_plane *a = left, *b = right;
  if (a->level != b->level)
    return a->level < b->level ? -1 : 1;
  if (a->z != b->z)
    return a->z < b->z ? -1 : 1;
  return (a->c > b->c) - (a->c < b->c);
}

/* 0 if it is absent. */
static double number_at(const dt_xml_node *node, const char *attribute) {
  double value = 0;
  (void)dt_xml_number(dt_xml_get(node, attribute), &value);
  return value;
}

static dt_status scn_page_index(const slide *s, const dt_xml_node *node, uint32_t *index) {
  if (!dt_xml_uint32(dt_xml_get(node, "ifd"), index) || *index >= s->page_count)
    return dt_fail(DT_CORRUPT, "the Leica SCN description names a page that the file does not have");
  return DT_OK;
}

static dt_status read_scn_planes(slide *s, const dt_xml_node *pixels, scn_plane **planes, uint32_t count) {
  scn_plane *plane = *planes = dt_arena_alloc(&s->scratch, count, sizeof *plane);
  if (!plane)
    return dt_out_of_memory();
  DT_XML_EACH(dimension, pixels, "dimension") {
    (void)dt_xml_uint32(dt_xml_get(dimension, "r"), &plane->level);
    (void)dt_xml_uint32(dt_xml_get(dimension, "z"), &plane->z);
    (void)dt_xml_uint32(dt_xml_get(dimension, "c"), &plane->c);
    DT_TRY(scn_page_index(s, dimension, &plane++->page));
  }
  qsort(*planes, count, sizeof *plane, compare_planes);
  return DT_OK;
}

static dt_status add_scn_image(slide *s, const dt_xml_node *collection, const dt_xml_node *image,
                               bool is_alone) {
  const dt_xml_node *pixels = dt_xml_child(image, "pixels"), *view = dt_xml_child(image, "view");
  uint32_t count = dt_xml_child_count(pixels, "dimension");
  if (!count)
    return DT_OK;
  scn_plane *planes;
  DT_TRY(read_scn_planes(s, pixels, &planes, count));
  bool is_macro = number_at(view, "offsetX") == 0 && number_at(view, "offsetY") == 0 &&
                  number_at(view, "sizeX") == number_at(collection, "sizeX") &&
                  number_at(view, "sizeY") == number_at(collection, "sizeY") && !is_alone;
  dt_series *series;
  DT_TRY(
      dt_catalog_add(s->catalog, s->pages[planes[0].page], is_macro ? DT_ROLE_MACRO : DT_ROLE_MAIN, &series));
  for (uint32_t i = 1; i < count; i++) {
    DT_TRY(dt_series_add(s->catalog, series, s->pages[planes[i].page], NULL));
    series->channel_pages += planes[i].level == planes[0].level && planes[i].z == planes[0].z;
  }
  if (series->tiers->page_count % series->channel_pages)
    return dt_fail(DT_CORRUPT,
                   "the Leica SCN description gives some focal planes fewer channels than others");
  series->origin_um[0] = number_at(view, "offsetX") / 1000;
  series->origin_um[1] = number_at(view, "offsetY") / 1000;
  const char *name = dt_xml_get(image, "name");
  series->name = name ? dt_arena_copy(&s->catalog->dataset->arena, name, strlen(name)) : "";
  return series->name ? DT_OK : dt_out_of_memory();
}

static dt_status lay_out_scn(slide *s) {
  dt_xml xml;
  DT_TRY(dt_xml_parse(&s->scratch, NULL, description_of(s), &xml));
  const dt_xml_node *collection = dt_xml_child(xml.root, "collection");
  bool is_alone = dt_xml_child_count(collection, "image") == 1;
  DT_XML_EACH(image, collection, "image") {
    DT_TRY(add_scn_image(s, collection, image, is_alone));
  }
  DT_XML_EACH(picture, collection, "supplementalImage") {
    uint32_t index = 0;
    DT_TRY(scn_page_index(s, picture, &index));
    DT_TRY(dt_catalog_add(s->catalog, s->pages[index], DT_ROLE_LABEL, NULL));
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

static dt_status refuse_overlaps(const char *format) {
  return dt_fail(DT_UNSUPPORTED,
                 "this is a %s slide, whose tiles overlap, and that is not supported; convert it with: "
                 "vips tiffsave IN OUT.tif --tile --pyramid --bigtiff --compression jpeg",
                 format);
}

static dt_status lay_out_ventana(slide *s) {
  bool has_joints = false;
  for (uint32_t i = 0; i < DT_MIN(s->page_count, MOST_PAGES_WITH_XMP); i++)
    DT_TRY(xmp_holds(s->pages[i], "TileJointInfo", &has_joints));
  if (has_joints)
    return refuse_overlaps("Ventana BIF");
  DT_TRY(dt_load_texts(s->pages, s->page_count, TAG_DESCRIPTION));
  dt_warn(s->catalog->dataset, "This is a Ventana slide. Its tiles are drawn on a plain grid: if the scanner "
                               "overlapped them, seams show and distances are too long");
  dt_series *series = NULL;
  for (uint32_t i = 0; i < s->page_count; i++) {
    const dt_page *page = s->pages[i];
    const char *text;
    DT_TRY(dt_tag_optional_text(page, TAG_DESCRIPTION, &text));
    dt_role role = strncmp(text, "Label", 5) == 0 ? DT_ROLE_MACRO : DT_ROLE_THUMBNAIL;
    if (!strstr(text, "level=") && (i || *text))
      DT_TRY(dt_catalog_add(s->catalog, page, role, NULL));
    else
      DT_TRY(series ? dt_series_add(s->catalog, series, page, NULL)
                    : dt_catalog_add(s->catalog, page, DT_ROLE_MAIN, &series));
  }
  if (!series)
    return refuse_overlaps("Ventana BIF");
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

static dt_status lay_out(slide *s, const dt_probe *probe) {
  if (strncmp(probe->software, "Philips", 7) == 0 && dt_xml_has_root(description_of(s), "DataObject"))
    return lay_out_philips(s);
  if (strstr(probe->description, "leica-microsystems.com/scn/") && dt_xml_has_root(description_of(s), "scn"))
    return lay_out_scn(s);
  if (strncmp(probe->software, "MedScan", 7) == 0 && has_trestle_overlaps(probe->description))
    return refuse_overlaps("Trestle");
  bool is_ventana = false;
  DT_TRY(xmp_holds(probe->first_page, "<iScan", &is_ventana));
  return is_ventana ? lay_out_ventana(s) : DT_OK;
}

dt_status dt_lay_out_vendor_slide(dt_catalog *catalog, const dt_probe *probe, const dt_page *const *pages,
                                  uint32_t count) {
  slide s = {.catalog = catalog, .pages = pages, .page_count = count};
  dt_status status = lay_out(&s, probe);
  dt_arena_free(&s.scratch);
  return status;
}
