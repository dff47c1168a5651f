/* Telling the user that an image needs a pyramid. */
#ifndef DT_FORMATS_TIFF_ZOOM_OUT_H
#define DT_FORMATS_TIFF_ZOOM_OUT_H

#include "model/dataset.h"

/* Warns, with the libvips command that mends it, if some zoom would need far more pixels than a screen has.
 * Call it once the image's levels, dtype and samples are set. */
void dt_warn_if_slow_to_zoom_out(dt_dataset *dataset, const dt_image *image);

#endif
