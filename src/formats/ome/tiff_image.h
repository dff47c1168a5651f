/* An OME Image whose planes are TIFF pages. */
#ifndef DT_FORMATS_OME_TIFF_IMAGE_H
#define DT_FORMATS_OME_TIFF_IMAGE_H

#include "formats/ome/pyramid.h"
#include "formats/ome/tiff_data.h"

/* Where the page has another size, type or number of samples than the XML says. */
void dt_ome_warn_of_contradictions(dt_dataset *dataset, const dt_ome_pixels *pixels, const dt_page *page,
                                   dt_dtype page_dtype);

/* `runs` is not empty. */
dt_status dt_ome_open_tiff_image(const dt_ome *ome, uint32_t index, dt_ome_set *set, dt_ome_runs runs,
                                 dt_ome_writer writer, dt_image *image);

dt_status dt_ome_locate_in_tiff(const dt_image *image, dt_plane plane, dt_plan *plan);

dt_status dt_ome_tiff_display(const dt_image *image, dt_display *display);

#endif
