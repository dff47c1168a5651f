/* Datasets whose files are in memory, for tests and fuzz targets. */
#ifndef DT_TESTS_MEMORY_HOST_H
#define DT_TESTS_MEMORY_HOST_H

#include "native/reader.h"

/* A list of these ends with a NULL key. */
typedef struct memory_file {
  const char *key;
  dt_bytes bytes;
} memory_file;

/* Opens `source_key` among `files`, which must outlive the dataset. The functions of deeptile.h then work on
 * it. With `max_supply_bytes`, ranges arrive in parts of that size and nothing stays cached. */
dt_status open_memory(const memory_file *files, const char *source_key, size_t max_supply_bytes,
                      dt_dataset **dataset);

/* Opens the source and asks a bounded amount of everything, ignoring failures: metadata, wells, and for a few
 * images their description, display, ROIs, labels and some corners of some planes. Decodes only small chunks.
 */
void exercise_memory(const memory_file *files, const char *source_key);

#endif
