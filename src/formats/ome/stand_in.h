/* OME-XML made up for a TIFF that lacks its own, so that all else can work as usual. */
#ifndef DT_FORMATS_OME_STAND_IN_H
#define DT_FORMATS_OME_STAND_IN_H

#include "formats/ome/file_set.h"

/* From Micro-Manager's index map if there is one. Otherwise each series of like pages is an image, along z.
 */
dt_status dt_ome_stand_in(dt_dataset *dataset, dt_ome_file *file, bool first_image_only, dt_ome **ome);

#endif
