/* A zip archive read by range. */
#ifndef DT_CONTAINERS_ZIP_ZIP_H
#define DT_CONTAINERS_ZIP_ZIP_H

#include "base/buffer.h"
#include "base/map.h"
#include "codecs/chunk.h"
#include "io/files.h"

typedef struct dt_zip_entry {
  const char *name; /* with "/" between its parts, none of which is ".." */
  uint64_t header_offset, stored_size, size;
  uint32_t crc32;
  uint16_t method, flags;
  uint16_t name_bytes;
  /* What lies before the next entry besides the fixed header, the name and the data; UINT32_MAX if unknown.
   */
  uint32_t slack_bytes;
} dt_zip_entry;

enum { DT_ZIP_HEADER_BYTES = 30, DT_ZIP_LAYOUTS = 8 };

typedef struct dt_zip {
  dt_file *file;
  dt_buffer entries;     /* dt_zip_entry: the files, in the directory's order */
  uint32_t unsafe_names; /* entries that were left out, since they point outside the archive */

  dt_arena arena;
  dt_map by_name;
  /* How the entries whose local headers were read divide their slack. */
  struct dt_zip_layout {
    uint32_t slack_bytes;
    uint16_t flags, extra_bytes;
  } layouts[DT_ZIP_LAYOUTS];
  uint32_t layout_count;
} dt_zip;

bool dt_zip_detect(dt_bytes head);

/* Reads the central directory into a zeroed *zip. Unless it succeeds, *zip stays zeroed. */
dt_status dt_zip_open(dt_zip *zip, dt_file *file);

void dt_zip_close(dt_zip *zip);

/* The last entry of that name, or NULL. */
const dt_zip_entry *dt_zip_find(const dt_zip *zip, const char *name);

bool dt_zip_is_deflated(const dt_zip_entry *entry);

/* Where the entry's stored bytes start. DT_UNSUPPORTED unless they are plain or deflated. */
dt_status dt_zip_locate(dt_zip *zip, const dt_zip_entry *entry, uint64_t *offset);

/* Puts the steps that unpack and verify the entry before those of the chunk that it holds. */
dt_status dt_zip_prepend_steps(const dt_zip_entry *entry, dt_chunk *chunk);

/* Reads ahead what dt_zip_extract will need. */
void dt_zip_foresee(const dt_zip *zip, const dt_zip_entry *entry);

/* The entry's verified contents, entry->size bytes that the caller frees. DT_LIMIT above `max_bytes`. */
dt_status dt_zip_extract(dt_zip *zip, const dt_zip_entry *entry, uint64_t max_bytes, uint8_t **contents);

#endif
