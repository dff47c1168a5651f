#include "formats/ome/array_order.h"

#include <strings.h>

#include "formats/ome/document.h"

/* The usual one is first. */
static const struct {
  char in_array[4], in_xml[6];
} ORDERS[] = {{"tcz", "XYZCT"}, {"tzc", "XYCZT"}, {"ctz", "XYZTC"},
              {"czt", "XYTZC"}, {"ztc", "XYCTZ"}, {"zct", "XYTCZ"}};

static bool fits(const dt_xml_node *pixels, const char *order, const uint32_t shape[3]) {
  for (int axis = 0; axis < 3; axis++) {
    const char *name = order[axis] == 'z' ? "SizeZ" : order[axis] == 'c' ? "SizeC" : "SizeT";
    uint32_t size;
    if (!dt_xml_uint32(dt_xml_get(pixels, name), &size) || size != shape[axis])
      return false;
  }
  return true;
}

static bool is_equivalent(const char *order, const char *other, const uint32_t shape[3]) {
  for (int axis = 0; axis < 3; axis++)
    if (shape[axis] > 1 && order[axis] != other[axis])
      return false;
  return true;
}

const char *dt_ome_array_order(const dt_ome *ome, uint32_t index, const uint32_t shape[3], bool trusts_xml) {
  const dt_xml_node *pixels = dt_xml_child(dt_ome_image_node(ome, index), "Pixels");
  const char *name = dt_xml_get(pixels, "DimensionOrder"), *first = NULL, *stated = NULL;
  for (size_t i = 0; i < DT_COUNT(ORDERS); i++) {
    if (!fits(pixels, ORDERS[i].in_array, shape))
      continue;
    if (!first)
      first = ORDERS[i].in_array;
    if (name && strcasecmp(name, ORDERS[i].in_xml) == 0)
      stated = ORDERS[i].in_array;
  }
  if (!stated)
    return first;
  if (trusts_xml || first != ORDERS[0].in_array)
    return stated;
  if (!is_equivalent(first, stated, shape))
    dt_warn(ome->dataset,
            "No axes are listed, and the shape fits both the OME-XML's order %s and the usual XYZCT, which "
            "was taken",
            name);
  return first;
}
