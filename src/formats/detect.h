/* Finding out what the source is. */
#ifndef DT_FORMATS_DETECT_H
#define DT_FORMATS_DETECT_H

#include "formats/formats.h"

/* Opening a file starts by reading this much of it, unless its name is a folder's. */
enum { DT_HEAD_BYTES = 65536 };

/* A dt_opener. If the source's format is in another module, it fails and sets dataset->needed_module. */
dt_status dt_open_source(dt_dataset *dataset);

typedef struct dt_known_format {
  const dt_signs *signs;   /* NULL ends the list */
  const dt_format *format; /* NULL if this module lacks it */
  const char *module;
} dt_known_format;

/* These two are all that differs between the locator modules. */
extern const dt_known_format dt_known_formats[];

/* Completes the probe of a TIFF. NULL in a module that reads none. */
extern dt_status (*const dt_tiff_prober)(dt_dataset *dataset, dt_probe *probe);

#endif
