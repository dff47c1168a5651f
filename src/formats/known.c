/* The formats of one build. Each locator module compiles this with its own DT_LOCATOR, and the linker then
 * drops what the others' formats need. Without it, all are there. */
#include "formats/detect.h"
#include "formats/tiff/probe.h"

enum { LOCATOR_tiff, LOCATOR_vendors, LOCATOR_ome, LOCATOR_zarr };

#ifdef DT_LOCATOR
#define IS_HERE(locator) (LOCATOR_##locator == DT_LOCATOR)
#else
#define IS_HERE(locator) true
#endif

#define KNOWN(name, locator)                                                                                 \
  {&dt_##name##_signs, IS_HERE(locator) ? &dt_##name##_format : NULL, "locator-" #locator},

const dt_known_format dt_known_formats[] = {DT_FORMATS(KNOWN){0}};

dt_status (*const dt_tiff_prober)(dt_dataset *, dt_probe *) = IS_HERE(tiff) || IS_HERE(vendors) ||
                                                                      IS_HERE(ome)
                                                                  ? dt_probe_tiff
                                                                  : NULL;
