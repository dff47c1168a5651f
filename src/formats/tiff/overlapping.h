/* Slides whose tiles may overlap. Telling a Ventana slide takes a read, so they are no format of their own.
 */
#ifndef DT_FORMATS_TIFF_OVERLAPPING_H
#define DT_FORMATS_TIFF_OVERLAPPING_H

#include "formats/tiff/series.h"

/* If the file is from Ventana or Trestle, adds its images to an empty catalog, or refuses it by name. Any
 * other file leaves the catalog empty. */
dt_status dt_lay_out_overlapping_slide(dt_catalog *catalog, const dt_probe *probe,
                                       const dt_page *const *pages, uint32_t count);

#endif
