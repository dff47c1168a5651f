/* What ImageJ keeps in its two private tags: colour tables, display ranges, plane labels and an info text. */
#ifndef DT_FORMATS_TIFF_IMAGEJ_EXTRAS_H
#define DT_FORMATS_TIFF_IMAGEJ_EXTRAS_H

#include "containers/tiff/tiff.h"

/* Sets the colours and windows that the tags give. */
dt_status dt_imagej_channels(const dt_page *page, dt_channel *channels, uint32_t count);

/* Adds the channels' lookup tables to a display of intensities. */
dt_status dt_imagej_tables(const dt_page *page, dt_display *display);

/* Adds the members "info" and "labels", if the tags have them. */
dt_status dt_imagej_texts(const dt_page *page, cJSON *object);

#endif
