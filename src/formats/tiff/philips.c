/* Philips TIFF: padded levels, whose scales are in the XML. */
#include <math.h>
#include <string.h>

#include "formats/tiff/layout.h"
#include "formats/tiff/xml_slides.h"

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

dt_status dt_lay_out_philips(dt_slide *s) {
  const dt_xml_node *root;
  DT_TRY(dt_slide_xml(s, &root));
  DT_TRY(dt_lay_out(s->catalog, s->pages, s->page_count, DT_LAYOUT_PADDED));
  dt_series *series = s->catalog->series[0];
  dt_series_assume_halving(series);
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
