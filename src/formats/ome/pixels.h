/* What a Pixels element claims, and images whose pixels are in the XML or nowhere. */
#ifndef DT_FORMATS_OME_PIXELS_H
#define DT_FORMATS_OME_PIXELS_H

#include "containers/tiff/tiff.h"
#include "formats/ome/document.h"
#include "formats/tiff/axes.h"

enum { DT_OME_Z = DT_AXIS_Z, DT_OME_C = DT_AXIS_C, DT_OME_T = DT_AXIS_T, DT_OME_AXES = DT_AXIS_KINDS };

typedef struct dt_ome_pixels {
  const dt_xml_node *node; /* may be NULL */
  uint32_t width, height;  /* 0 if not given properly */
  uint32_t size_c;         /* SizeC, which counts samples */
  uint32_t samples;        /* in a plane of the first channel; 0 if it does not say */
  const char *type;        /* "" if not given */
  uint8_t kind, bits;      /* bits is 0 for a type that has no dtype */

  uint32_t planes[DT_OME_AXES]; /* along each axis; along C as the XML alone suggests */
  uint8_t order[DT_OME_AXES];   /* the axes, fastest first */
} dt_ome_pixels;

/* Warns of what it has to assume. */
dt_ome_pixels dt_ome_read_pixels(const dt_ome *ome, uint32_t index);

/* DT_LIMIT if there are too many. */
dt_status dt_ome_count_planes(const dt_ome_pixels *pixels, uint32_t *count);

uint32_t dt_ome_plane_index(const dt_ome_pixels *pixels, const uint32_t position[DT_OME_AXES]);

/* Whether a page that is tagged RGB holds a dye in each sample, going by the Channel elements. */
bool dt_ome_names_dyes(const dt_ome_pixels *pixels, const dt_page *page);

/* How one stored plane appears in the API. */
typedef struct dt_ome_plane_form {
  dt_dtype dtype;
  uint32_t channels, samples;
} dt_ome_plane_form;

/* The form and only level of a plane of so many samples, where no TIFF says better. */
dt_status dt_ome_claimed_form(const dt_ome_pixels *pixels, uint32_t samples, dt_ome_plane_form *form,
                              dt_level *level);

/* Completes an image with copies of its levels, and with what the XML says of it. */
dt_status dt_ome_finish_image(const dt_ome *ome, uint32_t index, const dt_ome_pixels *pixels,
                              dt_ome_plane_form form, const dt_level *levels, uint32_t level_count,
                              dt_image *image);

/* For a plane that nothing maps: DT_OK, so that it reads as fill, unless the XML breaks off too soon to tell.
 */
dt_status dt_ome_unmapped_plane(const dt_ome_pixels *pixels);

void dt_ome_warn_of_unmapped(dt_dataset *dataset, uint32_t mapped, uint32_t count);

dt_status dt_ome_open_bin_data(const dt_ome *ome, uint32_t index, dt_image *image);
dt_status dt_ome_locate_bin_data(const dt_image *image, dt_plane plane, dt_plan *plan);

#endif
