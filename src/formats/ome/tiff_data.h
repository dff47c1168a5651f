/* TiffData elements: which IFD of which file holds each plane. */
#ifndef DT_FORMATS_OME_TIFF_DATA_H
#define DT_FORMATS_OME_TIFF_DATA_H

#include "formats/ome/file_set.h"
#include "formats/ome/pixels.h"

/* One element: consecutive planes in consecutive IFDs. */
typedef struct dt_ome_run {
  dt_ome_member *member;
  uint32_t ifd;
  uint32_t count; /* 0 for as many as the file has */
  uint32_t first[DT_OME_AXES];
  uint32_t sequence; /* in the document */

  /* Set by dt_ome_lay_out, as plane indices. */
  uint32_t start, end;
  uint32_t reach; /* the greatest `end` up to this run */
} dt_ome_run;

typedef struct dt_ome_runs {
  dt_ome_run *items;
  uint32_t count;
} dt_ome_runs;

/* Gives the runs of each image, and adds their files to the set. */
dt_status dt_ome_collect_runs(const dt_ome *ome, dt_ome_set *set, dt_ome_runs **runs_by_image);

/* Corrects pixels->planes for IFDs of so many samples, and for channels that SizeC leaves out. */
void dt_ome_count_along_c(dt_dataset *dataset, dt_ome_runs runs, uint32_t samples, dt_ome_pixels *pixels);

/* Places the runs among the planes, and sorts them. Doing it again changes nothing. */
dt_status dt_ome_lay_out(dt_dataset *dataset, dt_ome_runs runs, const dt_ome_pixels *pixels);

/* NULL if the plane is unmapped. Of several, one with a count beats one without, and then the later one wins.
 */
const dt_ome_run *dt_ome_find_run(dt_ome_runs runs, uint32_t plane);

#endif
