/* Slides that are read as plain TIFFs once their vendor's description has been heeded. */
#ifndef DT_FORMATS_TIFF_VENDORS_H
#define DT_FORMATS_TIFF_VENDORS_H

#include "formats/tiff/series.h"

/* If the file is from Philips, Leica (SCN), Indica, Ventana or Trestle, adds its images to an empty catalog,
 * or refuses it by name. Any other file leaves the catalog empty. */
dt_status dt_lay_out_vendor_slide(dt_catalog *catalog, const dt_probe *probe, const dt_page *const *pages,
                                  uint32_t count);

#endif
