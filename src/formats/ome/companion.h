/* OME-XML that describes pixels held by another format, such as OME/METADATA.ome.xml in a Zarr store.
 * Nothing here gives DT_PENDING. An `index` past the last Image is allowed, and describes nothing. */
#ifndef DT_FORMATS_OME_COMPANION_H
#define DT_FORMATS_OME_COMPANION_H

#include "formats/formats.h"

typedef struct dt_ome dt_ome;

/* Parses once what the dataset then keeps. Damage is worked around with warnings where that is possible.
 * DT_CORRUPT if the bytes are not OME-XML; DT_LIMIT past the limits on XML. */
dt_status dt_ome_parse(dt_dataset *dataset, dt_bytes xml, const dt_ome **ome);

uint32_t dt_ome_image_count(const dt_ome *ome);

/* NULL if the Image has no name. */
const char *dt_ome_image_name(const dt_ome *ome, uint32_t index);

/* Gives an image, whose levels and channels are already there, whatever it still lacks of: channel names and
 * colours, pixel size, Modulo axes. */
dt_status dt_ome_describe_image(const dt_ome *ome, uint32_t index, dt_image *image);

/* Adds the Image's shapes to an array, as GeoJSON features. */
dt_status dt_ome_add_rois(const dt_ome *ome, uint32_t index, cJSON *features);

/* Adds the members "ome" and "xml" to a metadata object. */
dt_status dt_ome_add_metadata(const dt_ome *ome, cJSON *object);

#endif
