/* Every format. formats/detect.c asks them in turn. */
#ifndef DT_FORMATS_FORMATS_H
#define DT_FORMATS_FORMATS_H

#include "model/format.h"

extern const dt_format dt_ome_tiff_format;
extern const dt_format dt_ndpi_format;
extern const dt_format dt_svs_format;
extern const dt_format dt_qptiff_format;
extern const dt_format dt_imagej_format;
extern const dt_format dt_tiff_format; /* ZIF, and any TIFF that no other format wants */
extern const dt_format dt_ome_xml_format;
extern const dt_format dt_zarr_format; /* a folder, a metadata file in one, or a zip */

/* Whether the key looks like a Zarr folder or one of its metadata files. This only decides what is fetched
 * first and which dropped file is tried first; the content decides the format. */
bool dt_zarr_name_hint(const char *key);

/* Finds the source's format and opens it. */
dt_status dt_open_source(dt_dataset *dataset);

#endif
