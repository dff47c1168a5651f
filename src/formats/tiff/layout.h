/* Telling from the pages alone which images a TIFF holds. */
#ifndef DT_FORMATS_TIFF_LAYOUT_H
#define DT_FORMATS_TIFF_LAYOUT_H

#include "formats/tiff/series.h"

typedef enum dt_layout_rules {
  DT_LAYOUT_PLAIN, /* pages of one size are z, and smaller ones of the same shape are levels */
  DT_LAYOUT_ZIF,   /* the whole chain is one pyramid, or one time series, or else a collection */
  DT_LAYOUT_PADDED /* every tiled page is a level of the first, whatever its shape */
} dt_layout_rules;

/* Whether `page` is `above` shrunk by `factor`, rounded either way. */
bool dt_is_shrunk_by(const dt_page *page, const dt_page *above, uint32_t factor);

/* Reads what dt_lay_out needs, so that it does not have to start over for each miss. */
dt_status dt_prepare_layout(const dt_page *const *pages, uint32_t count);

/* Adds the SubIFDs of the main images, as their levels or else as images. */
dt_status dt_lay_out_sub_pages(dt_catalog *catalog, dt_layout_rules rules);

/* Adds the images of these pages and their SubIFDs. */
dt_status dt_lay_out(dt_catalog *catalog, const dt_page *const *pages, uint32_t count, dt_layout_rules rules);

#endif
