#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "formats/ome/document.h"

typedef struct length_unit {
  const char *name;
  /* Micrometres in one unit, as a fraction, so that 250 nm is exactly 0.25. */
  double multiplier, divisor;
} length_unit;

static const length_unit SCHEMA_UNITS[] = {
    {"\u00b5m", 1, 1},
    {"nm", 1, 1e3},
    {"mm", 1e3, 1},
    {"cm", 1e4, 1},
    {"dm", 1e5, 1},
    {"m", 1e6, 1},
    {"dam", 1e7, 1},
    {"hm", 1e8, 1},
    {"km", 1e9, 1},
    {"Mm", 1e12, 1},
    {"Gm", 1e15, 1},
    {"Tm", 1e18, 1},
    {"Pm", 1e21, 1},
    {"Em", 1e24, 1},
    {"Zm", 1e27, 1},
    {"Ym", 1e30, 1},
    {"pm", 1, 1e6},
    {"fm", 1, 1e9},
    {"am", 1, 1e12},
    {"zm", 1, 1e15},
    {"ym", 1, 1e18},
    {"\u00c5", 1, 1e4},
    {"thou", 254, 10},
    {"li", 25400, 12},
    {"pt", 25400, 72},
    {"in", 25400, 1},
    {"ft", 304800, 1},
    {"yd", 914400, 1},
    {"mi", 1609344e3, 1},
    {"ua", 149597870700e6, 1},
    {"ly", 9460730472580800e6, 1},
    {"pc", 3.0856775814913673e22, 1},
    {"pixel", 0, 1},
    {"reference frame", 0, 1},
    {"\u03bcm", 1, 1},
    {"\u212b", 1, 1e4}, /* Unicode's twins of the micro and Ångström signs */
};

/* Matched as prefixes, in any case. Some are what a wrong encoding makes of the micro sign. */
static const length_unit MISSPELT_UNITS[] = {
    {"um", 1, 1},
    {"micron", 1, 1},
    {"micromet", 1, 1},
    {"\u00b5m", 1, 1},
    {"\u00c2\u00b5m", 1, 1},
    {"\u00ce\u00bcm", 1, 1},
    {"\ufffdm", 1, 1},
    {"?m", 1, 1},
    {"??m", 1, 1},
    {"nm", 1, 1e3},
    {"nanomet", 1, 1e3},
    {"millimet", 1e3, 1},
    {"centimet", 1e4, 1},
    {"meter", 1e6, 1},
    {"metre", 1e6, 1},
    {"angstrom", 1, 1e4},
    {"inch", 25400, 1},
    {"pixel", 0, 1},
};

static const length_unit *find_unit(dt_dataset *dataset, const char *name) {
  if (!name)
    return &SCHEMA_UNITS[0];
  name += strspn(name, " ");
  size_t length = strlen(name);
  while (length && name[length - 1] == ' ')
    length--;
  if (!length)
    return &SCHEMA_UNITS[0];
  for (size_t i = 0; i < DT_COUNT(SCHEMA_UNITS); i++)
    if (strncmp(name, SCHEMA_UNITS[i].name, length) == 0 && !SCHEMA_UNITS[i].name[length])
      return &SCHEMA_UNITS[i];
  for (size_t i = 0; i < DT_COUNT(MISSPELT_UNITS); i++) {
    const length_unit *unit = &MISSPELT_UNITS[i];
    if (strncasecmp(name, unit->name, strlen(unit->name)) == 0) {
      dt_warn(dataset, "\"%.40s\" is not one of OME's length units; it is read as %g \u00b5m", name,
              unit->multiplier / unit->divisor);
      return unit;
    }
  }
  dt_warn(dataset, "\"%.40s\" is not a known length unit; that pixel size is ignored", name);
  return NULL;
}

/* Writers that follow the computer's locale leave a decimal comma. */
static bool read_size(dt_dataset *dataset, const char *name, const char *text, double *size) {
  if (dt_xml_number(text, size))
    return true;
  char copy[64];
  char *comma = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy ? strchr(copy, ',') : NULL;
  if (comma)
    *comma = '.';
  bool is_number = comma && dt_xml_number(copy, size);
  dt_warn(dataset, "%s=\"%.40s\" is not a number; %s", name, text,
          is_number ? "its comma is read as a decimal point" : "it is ignored");
  return is_number;
}

double dt_ome_physical_size_um(dt_dataset *dataset, const dt_xml_node *pixels, char axis) {
  char size_name[] = "PhysicalSize?", unit_name[] = "PhysicalSize?Unit";
  size_name[sizeof size_name - 2] = unit_name[sizeof size_name - 2] = axis;
  const char *text = dt_xml_get(pixels, size_name);
  double size;
  if (!text || !read_size(dataset, size_name, text, &size) || size == 0)
    return 0;
  const length_unit *unit = find_unit(dataset, dt_xml_get(pixels, unit_name));
  if (size < 0)
    dt_warn(dataset, "%s is negative; its sign is ignored", size_name);
  double micrometres = unit ? fabs(size) * unit->multiplier / unit->divisor : 0;
  return isfinite(micrometres) ? micrometres : 0;
}
