/* What the files of this folder share. */
#ifndef DT_IO_FILE_H
#define DT_IO_FILE_H

#include "base/map.h"
#include "io/extents.h"
#include "io/host.h"

struct dt_file {
  dt_files *files;
  dt_file *next;
  const char *key;
  const char *absent; /* why, once the host has said so */
  dt_absence absence;
  uint64_t size;
  uint64_t size_bound;  /* no byte lies at or past this */
  uint64_t longer_than; /* a limit that the host found the file to exceed, or 0 */
  dt_extents extents;
  dt_extents tail; /* at most one, for when the size is unknown */
};

struct dt_files {
  dt_arena arena;
  dt_arena scratch;   /* lasts for one call */
  dt_want last_range; /* the last long one that this call has read, or of size 0 */
  const uint8_t *last_bytes;
  dt_map by_key;
  dt_file *first;
  dt_buffer wants;  /* dt_want */
  dt_want prefetch; /* none if its size is 0 */
  uint32_t round;
  dt_connection connection;
  uint64_t held_bytes; /* or more: exact after a trim */
};

#endif
