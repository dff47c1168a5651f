/* Micro-Manager's stacks: OME-TIFF with a table of where each IFD lies and which plane it holds. */
#ifndef DT_FORMATS_OME_MICRO_MANAGER_H
#define DT_FORMATS_OME_MICRO_MANAGER_H

#include "containers/tiff/tiff.h"

typedef struct dt_index_entry {
  uint32_t plane[3]; /* z, c, t */
  uint32_t position; /* on the stage: which image */
  uint32_t ifd, offset;
} dt_index_entry;

typedef struct dt_index_map {
  uint32_t offset; /* 0 if the file has none, or once it is read */
  uint32_t count;
  dt_index_entry *entries; /* by IFD */
} dt_index_map;

/* Where the header says that the index map lies; 0 if this is no Micro-Manager file. */
uint32_t dt_index_map_offset(dt_bytes head);

/* Reads the map, unless that is done. One that is damaged stays empty. */
dt_status dt_read_index_map(dt_dataset *dataset, const dt_page *first_page, dt_index_map *map);

/* Appends the Image elements that an interrupted acquisition did not get to write. */
dt_status dt_describe_index_map(const dt_page *first_page, const dt_index_map *map, dt_buffer *xml);

/* Whether the map lists more than `count` planes. It is read only if the file's head or length suggests so.
 */
dt_status dt_index_map_exceeds(dt_bytes head, const dt_page *first_page, dt_index_map *map, uint32_t count,
                               bool *exceeds);

#endif
