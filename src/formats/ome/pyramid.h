/* The three ways in which a plane's smaller levels are stored. */
#ifndef DT_FORMATS_OME_PYRAMID_H
#define DT_FORMATS_OME_PYRAMID_H

#include "base/limits.h"
#include "containers/tiff/tiff.h"
#include "formats/ome/pixels.h"

typedef enum dt_ome_pyramid_kind {
  DT_OME_SUB_IFDS,
  DT_OME_CHAIN,   /* legacy: the IFDs of all planes at level 0, then all at level 1, and so on */
  DT_OME_JPEG2000 /* OMERO: the resolutions inside each tile */
} dt_ome_pyramid_kind;

typedef struct dt_ome_pyramid {
  dt_ome_pyramid_kind kind;
  uint32_t count;
  dt_level levels[DT_MAX_LEVELS];
} dt_ome_pyramid;

/* What the writer is known to do where a plane has no SubIFDs. */
typedef enum dt_ome_writer { DT_OME_ANY_WRITER, DT_OME_LEGACY_PYRAMID, DT_OME_OMERO_PYRAMID } dt_ome_writer;

typedef struct dt_ome_pyramid_hints {
  dt_ome_writer writer;
  uint32_t ifd, chain_step; /* the plane's IFD, and the IFDs from one legacy level to the next; 0 for none */
} dt_ome_pyramid_hints;

dt_status dt_ome_page_form(const dt_page *page, dt_ome_plane_form *form);

/* The page as an image of this form reads it: without its colour model, if its samples are dyes. */
dt_page dt_ome_page_as(const dt_page *page, dt_ome_plane_form form);

/* Whether a page's samples are of this form. */
bool dt_ome_page_has_form(const dt_page *page, dt_ome_plane_form form);

/* The levels of the plane whose full resolution is `page`. Damaged ones are left out, with a warning. */
dt_status dt_ome_find_pyramid(dt_dataset *dataset, const dt_page *page, dt_ome_plane_form form,
                              dt_ome_pyramid_hints hints, dt_ome_pyramid *pyramid);

/* The SubIFD that has the level's size. DT_CORRUPT if there is none. */
dt_status dt_ome_sub_page(const dt_page *page, const dt_level *level, const dt_page **sub_page);

#endif
