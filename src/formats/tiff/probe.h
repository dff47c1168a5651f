#ifndef DT_FORMATS_TIFF_PROBE_H
#define DT_FORMATS_TIFF_PROBE_H

#include "formats/formats.h"

/* Reads what tells one kind of TIFF from another: the first page, its description and its Software. */
dt_status dt_probe_tiff(dt_dataset *dataset, dt_probe *probe);

#endif
