/* A dataset's files as formats see them: a cache of the bytes that the host has supplied.
 *
 * Nothing here does I/O. A read that misses records a want and returns DT_PENDING. Make every read that you
 * can foresee before you return DT_PENDING: all wants of one call are fetched in one round trip.
 * Bytes that a read returns stay valid until the call returns to the host, and no longer. */
#ifndef DT_IO_FILES_H
#define DT_IO_FILES_H

#include "base/arena.h"
#include "base/bytes.h"
#include "base/error.h"

typedef struct dt_files dt_files;
typedef struct dt_file dt_file;

#define DT_UNKNOWN_SIZE UINT64_MAX

/* What it means when the host refuses a file. Hosts such as S3 answer 403 for absent files too. */
typedef enum dt_absence {
  DT_ABSENCE_PROBED, /* metadata that may well not exist: a refusal counts as absent */
  DT_ABSENCE_FILLED  /* pixels: absent means fill, so the host must be sure */
} dt_absence;

/* The one file with this key, created on first use and kept until the dataset closes.
 * A key is a path below the dataset's folder with "/" between its parts; get it from dt_resolve_key. */
dt_status dt_files_get(dt_files *files, const char *key, dt_absence absence, dt_file **file);

/* Appends `name`, which came from a file, to `folder` ("" or a key), and resolves "." and "..".
 * DT_CORRUPT if the name is absolute, holds a backslash or would leave `folder`.
 * `key` has room for DT_MAX_KEY_BYTES. */
dt_status dt_resolve_key(const char *folder, const char *name, char *key);

/* The keys in the dataset's folder, each followed by a NUL. Empty where the host cannot list, as over HTTP.
 */
dt_status dt_files_list(dt_files *files, dt_bytes *keys);

/* What reading costs, as far as the host knows. */
typedef struct dt_connection {
  /* What arrives in the time of one round trip: skipping less than this costs more than reading it. */
  uint64_t round_trip_bytes;
  uint64_t prefetch_bytes;    /* the most that one dt_prefetch may ask for; 0 if the host keeps no bytes */
  uint32_t parallel_requests; /* at least 2 */
} dt_connection;

dt_connection dt_files_connection(const dt_files *files);

const char *dt_file_key(const dt_file *file);

/* DT_UNKNOWN_SIZE before the first read, and for good where the host hides it. */
uint64_t dt_file_size(const dt_file *file);

/* All reads give DT_NOT_FOUND, with a message that names the file, if it is absent. */

/* Exactly `size` bytes; DT_CORRUPT ("truncated") if the file ends first. */
dt_status dt_read(dt_file *file, uint64_t offset, uint64_t size, dt_bytes *bytes);

/* Like dt_read, but fewer bytes (even none) where the file ends. */
dt_status dt_read_some(dt_file *file, uint64_t offset, uint64_t size, dt_bytes *bytes);

/* The whole file, fetched without a Range header; DT_LIMIT if it is longer than `max_bytes`. */
dt_status dt_read_whole(dt_file *file, uint64_t max_bytes, dt_bytes *bytes);

/* The last `size` bytes, or the whole file if it is shorter. Works without knowing the file's size. */
dt_status dt_read_tail(dt_file *file, uint64_t size, dt_bytes *bytes);

/* Whether dt_read_some would answer at once. Asks for nothing. */
bool dt_is_cached(dt_file *file, uint64_t offset, uint64_t size);

/* Reads ahead: the range comes along if this call ends in DT_PENDING, and is forgotten otherwise.
 * A miss wants just its own bytes, so this is how a format widens it. Overlapping wants are merged. */
void dt_foresee(dt_file *file, uint64_t offset, uint64_t size);

/* Like dt_foresee, but the host does not wait for the range, and keeps it until some of it is wanted. It
 * stops fetching when the call has its answer. It is cut to the connection's prefetch_bytes. A call has one
 * at most: the last. */
void dt_prefetch(dt_file *file, uint64_t offset, uint64_t size);

#endif
