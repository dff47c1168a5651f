/* Holding what the XML claims of the opened TIFF against what is in it. */
#ifndef DT_FORMATS_OME_CLAIMS_H
#define DT_FORMATS_OME_CLAIMS_H

#include "formats/ome/tiff_data.h"
#include "formats/tiff/series.h"

typedef struct dt_ome_claims {
  uint32_t image;       /* that the first page is mapped to; past the last if there is none */
  bool is_first_plane;  /* of that image */
  bool is_one_file;     /* the XML maps planes to no other */
  bool is_in_order;     /* that image's planes are the file's first pages, in its DimensionOrder */
  uint32_t plane_count; /* of that image, in this file */
  uint32_t page_count;  /* of all images, in this file */
  dt_ome_pixels pixels; /* of that image */
} dt_ome_claims;

/* A renamed Micro-Manager file has no UUID to be known by, but its index says which planes it holds. */
dt_status dt_ome_recognise_by_index(const dt_ome *ome, dt_ome_set *set, const dt_ome_runs *runs_by_image);

dt_ome_claims dt_ome_read_claims(const dt_ome *ome, const dt_ome_set *set, const dt_ome_runs *runs_by_image);

/* If the XML was copied into a file with other pages than it means, or with levels that it does not know of,
 * adds the images of those pages to an empty catalog. The first is the claims' image. `has_own_levels` says
 * that the writer keeps levels in a way that the XML allows for. */
dt_status dt_ome_lay_out_copy(dt_catalog *catalog, const dt_probe *probe, const dt_ome *ome,
                              const dt_ome_set *set, const dt_ome_claims *claims, bool has_own_levels);

#endif
