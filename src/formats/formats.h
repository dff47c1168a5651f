/* Every format. formats/detect.c asks them in turn. */
#ifndef DT_FORMATS_FORMATS_H
#define DT_FORMATS_FORMATS_H

#include "model/format.h"

extern const dt_format dt_ome_tiff_format;
extern const dt_format dt_ndpi_format;
extern const dt_format dt_svs_format;
extern const dt_format dt_qptiff_format;
extern const dt_format dt_imagej_format;
extern const dt_format dt_ndtiff_format;
extern const dt_format dt_instrument_format; /* LSM, MetaMorph, ScanImage and the like */
extern const dt_format dt_tiff_format;       /* ZIF, and any TIFF that no other format wants */
extern const dt_format dt_ome_xml_format;
extern const dt_format dt_zarr_format; /* a folder, a metadata file in one, or a zip */

/* The formats that need nothing but the TIFF layer and are asked before the rarer ones, in this order. */
#define DT_COMMON_TIFF_FORMATS &dt_ndpi_format, &dt_svs_format, &dt_qptiff_format, &dt_imagej_format

/* Those that a file is offered to, up to a NULL, and the one that a folder is offered to. */
extern const dt_format *const dt_formats[];
extern const dt_format *const dt_folder_format;

/* The `detect` of three formats, for a build that lacks the rest of them. */
bool dt_is_ome_tiff(const dt_probe *probe);
bool dt_is_ndtiff(const dt_probe *probe);
bool dt_is_instrument_tiff(const dt_probe *probe);

/* Whether the key looks like a Zarr folder or one of its metadata files. This only decides what is fetched
 * first and which dropped file is tried first; the content decides the format. */
bool dt_zarr_name_hint(const char *key);

/* Finds the source's format and opens it. */
dt_status dt_open_source(dt_dataset *dataset);

#endif
