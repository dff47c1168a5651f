/* A host that blocks: it answers the core's wants through a callback, and assembles regions. */
#ifndef DT_NATIVE_READER_H
#define DT_NATIVE_READER_H

#include "model/calls.h"

typedef struct dt_reader {
  /* Gives a file's size, or DT_NOT_FOUND. The key may be DT_LISTING_KEY. */
  dt_status (*size)(void *context, const char *key, uint64_t *size);
  /* Reads a range that lies inside the file. */
  dt_status (*read)(void *context, const char *key, uint64_t offset, uint8_t *data, size_t size);
  /* May be NULL. Fails if a file that was not found must not read as fill all the same. */
  dt_status (*confirm_absent)(void *context, const char *key);
  void *context;

  uint64_t cache_bytes; /* for directories and metadata */
  /* If not 0, ranges are supplied in parts of about this size, and no file size is told. For tests. */
  size_t max_supply_bytes;
} dt_reader;

/* Opens a dataset for the functions of deeptile.h. The context must outlive it. */
dt_status dt_open_reader(const dt_reader *reader, const char *source_key, dt_dataset **dataset);

/* Supplies what a call wanted and begins the next. True if that call should be repeated; else *status is
 * final: do status = dt_some_call(dataset); while (dt_resume(dataset, &status)); */
bool dt_resume(dt_dataset *dataset, dt_status *status);

/* dt_read_region for any open image, listed or not. */
dt_status dt_read_image(dt_dataset *dataset, const dt_image *image, dt_plane plane, dt_box box, void *pixels,
                        size_t capacity_bytes);

#endif
