#include "formats/formats.h"

/* The more particular come first: an OME-TIFF may carry a vendor's tags too. */
const dt_format *const dt_formats[] = {
    &dt_ome_tiff_format, DT_COMMON_TIFF_FORMATS, &dt_ndtiff_format, &dt_instrument_format,
    &dt_tiff_format,     &dt_ome_xml_format,     &dt_zarr_format,   NULL};

const dt_format *const dt_folder_format = &dt_zarr_format;
