/* ZIF, the Zoomable Image File format: a subset of BigTIFF. */
#ifndef DT_FORMATS_TIFF_ZIF_H
#define DT_FORMATS_TIFF_ZIF_H

#include "formats/tiff/series.h"

/* Whether a file that starts with this page, and has no vendor's description, is a ZIF. */
bool dt_is_zif(const dt_page *first_page);

/* Adds the member "zif": the profile that the file meets, the rules that it breaks, and ZIF's own tags. */
dt_status dt_zif_metadata(const dt_catalog *catalog, cJSON *object);

#endif
