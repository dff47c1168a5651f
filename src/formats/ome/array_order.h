/* The order of the axes of an array whose pixels OME-XML describes. */
#ifndef DT_FORMATS_OME_ARRAY_ORDER_H
#define DT_FORMATS_OME_ARRAY_ORDER_H

#include "formats/ome/companion.h"

/* An order of the array's first three axes, such as "tzc", in which `shape` has the Image's sizes; NULL if
 * there is none. Where equal sizes allow both DimensionOrder's and the usual "tcz", `trusts_xml` decides. */
const char *dt_ome_array_order(const dt_ome *ome, uint32_t index, const uint32_t shape[3], bool trusts_xml);

#endif
