/* The arrays that tifffile writes, each described on its first page: {"shape": [2, 3, 512, 512], "axes":
 * "TCYX"}. */
#ifndef DT_FORMATS_TIFF_SHAPED_H
#define DT_FORMATS_TIFF_SHAPED_H

#include "formats/tiff/series.h"

/* How many pages like this one its description counts; 0 if it is none of tifffile's, or does not fit. */
uint64_t dt_shaped_page_count(const dt_page *page, const char *description);

/* Gives the catalog's main images the axes of their arrays, and parts arrays that have pages of one size. */
dt_status dt_heed_shapes(dt_catalog *catalog);

#endif
