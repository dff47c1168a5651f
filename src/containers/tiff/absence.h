/* What a page says is not there: GDAL's no-data value, and transparency masks. */
#ifndef DT_CONTAINERS_TIFF_ABSENCE_H
#define DT_CONTAINERS_TIFF_ABSENCE_H

#include "containers/tiff/tiff.h"

/* Finds the full-resolution page that each mask and reduced page of a chain belongs to. */
dt_status dt_relate_pages(const dt_page *const *pages, uint32_t count);

/* The same for a SubIFD. */
void dt_relate_sub_page(const dt_page *parent, const dt_page *page);

/* The page's own mask, else that of the nearest finer level, else NULL. */
dt_status dt_page_mask(const dt_page *page, const dt_page **mask);

/* Sets the plan's fill from the no-data value of the page, or else of its full resolution, if there is one.
 */
dt_status dt_page_no_data(const dt_page *page, dt_plan *plan);

/* The same for a plan that is to be shown, where GDAL's NODATA_VALUES counts too. */
dt_status dt_page_shown_no_data(const dt_page *page, dt_plan *plan);

#endif
