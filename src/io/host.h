/* The byte cache as the host sees it: what is wanted, and supplying it. */
#ifndef DT_IO_HOST_H
#define DT_IO_HOST_H

#include "io/files.h"

/* The key under which the host supplies the folder's listing. No file can have it. */
#define DT_LISTING_KEY "/"

typedef enum dt_part { DT_PART_RANGE, DT_PART_WHOLE, DT_PART_TAIL } dt_part;

typedef struct dt_want {
  dt_file *file;
  dt_part part;
  uint64_t offset; /* of a range */
  uint64_t size;   /* for a whole file, the most that it may have */
} dt_want;

/* NULL if out of memory. */
dt_files *dt_files_create(void);
void dt_files_destroy(dt_files *files);

/* Starts a call: forgets the last one's wants. What this call reads or is given is stamped with `round`. */
void dt_files_begin(dt_files *files, uint32_t round);

/* What the call lacked and foresaw, merged. Valid until the next dt_files_begin. */
const dt_want *dt_files_wants(dt_files *files, size_t *count);

/* The range that the call asked to be prefetched, or NULL. It is not a want, and gets no answer. */
const dt_want *dt_files_prefetch(const dt_files *files);

/* Answers a want. Takes over `data`, which came from malloc, even on failure.
 * Fewer bytes than wanted mean that the file ends. `file_size` may be DT_UNKNOWN_SIZE. */
dt_status dt_supply(const dt_want *want, uint8_t *data, size_t size, uint64_t file_size);

/* Answers a want: there is no such file. `reason` is for messages, such as "HTTP 404". */
dt_status dt_supply_absent(dt_file *file, const char *reason);

/* Answers a want for a whole file: it has more than `max_bytes`. The format decides whether that is fatal. */
void dt_supply_too_long(dt_file *file, uint64_t max_bytes);

dt_absence dt_file_absence(const dt_file *file);

void dt_files_set_connection(dt_files *files, dt_connection connection);

/* Drops the least recently used bytes until the rest fit the budget. Bytes stamped `keep_round` or later
 * stay: a call that is waiting for more will read them again, and would never finish if they kept going. */
void dt_files_trim(dt_files *files, uint64_t budget_bytes, uint32_t keep_round);

#endif
