#include "io/file.h"

#include <string.h>

#include "base/limits.h"

/* Offsets stay exact as JavaScript numbers, and no real file reaches this. */
#define MAX_FILE_BYTES (1ULL << 53)

dt_status dt_files_get(dt_files *files, const char *key, dt_absence absence, dt_file **file) {
  size_t length = strlen(key);
  *file = dt_map_get(&files->by_key, key, length);
  if (*file)
    return DT_OK;
  dt_file *added = dt_arena_alloc(&files->arena, 1, sizeof *added);
  const char *copy = dt_arena_copy(&files->arena, key, length);
  if (!added || !copy)
    return dt_out_of_memory();
  *added = (dt_file){.files = files,
                     .next = files->first,
                     .key = copy,
                     .absence = absence,
                     .size = DT_UNKNOWN_SIZE,
                     .size_bound = MAX_FILE_BYTES - 1};
  DT_TRY(dt_map_put(&files->by_key, &files->arena, key, length, added));
  *file = files->first = added;
  return DT_OK;
}

dt_status dt_files_list(dt_files *files, dt_bytes *keys) {
  dt_file *listing;
  DT_TRY(dt_files_get(files, DT_LISTING_KEY, DT_ABSENCE_PROBED, &listing));
  *keys = (dt_bytes){(const uint8_t *)"", 0};
  if (listing->absent)
    return DT_OK;
  DT_TRY(dt_read_whole(listing, DT_MAX_CHUNK_BYTES, keys));
  while (keys->size && keys->data[keys->size - 1])
    keys->size--;
  return DT_OK;
}

dt_connection dt_files_connection(const dt_files *files) {
  return files->connection;
}

const char *dt_file_key(const dt_file *file) {
  return file->key;
}

uint64_t dt_file_size(const dt_file *file) {
  return file->size;
}

static const char *name_of(const dt_file *file) {
  return file->key[0] ? file->key : "the file";
}

static dt_status check_present(const dt_file *file) {
  return file->absent ? dt_fail(DT_NOT_FOUND, "%s was not found (%s)", name_of(file), file->absent) : DT_OK;
}

static dt_status want(dt_file *file, dt_part part, uint64_t offset, uint64_t size) {
  dt_want wanted = {file, part, offset, size};
  DT_TRY(dt_buffer_append(&file->files->wants, &wanted, sizeof wanted));
  return DT_PENDING;
}

static uint64_t size_inside(const dt_file *file, uint64_t offset, uint64_t size) {
  return offset < file->size_bound ? DT_MIN(size, file->size_bound - offset) : 0;
}

/* Wants what is missing of the range, from its first gap on. */
static dt_status require(dt_file *file, uint64_t offset, uint64_t size) {
  if (size > DT_MAX_CHUNK_BYTES)
    return dt_fail(DT_LIMIT, "%s asks for a block of %llu bytes; the limit is %llu MiB", name_of(file),
                   (unsigned long long)size, DT_MAX_CHUNK_BYTES / DT_MIB);
  uint64_t held = dt_extents_held(&file->extents, offset, size, file->files->round);
  return held < size ? want(file, DT_PART_RANGE, offset + held, size - held) : DT_OK;
}

/* A range that lies in several extents is copied, so a long one, such as a description that is first detected
 * and then parsed, is remembered. NULL if out of memory. */
static const uint8_t *view(dt_file *file, uint64_t offset, uint64_t size) {
  dt_files *files = file->files;
  const dt_want *last = &files->last_range;
  if (size < DT_MIB)
    return dt_extents_view(&file->extents, offset, (size_t)size, &files->scratch);
  if (last->size != size || last->file != file || last->offset != offset) {
    files->last_bytes = dt_extents_view(&file->extents, offset, (size_t)size, &files->scratch);
    files->last_range = (dt_want){file, DT_PART_RANGE, offset, size};
  }
  return files->last_bytes;
}

dt_status dt_read_some(dt_file *file, uint64_t offset, uint64_t size, dt_bytes *bytes) {
  DT_TRY(check_present(file));
  size = size_inside(file, offset, size);
  DT_TRY(require(file, offset, size));
  const uint8_t *data = view(file, offset, size);
  if (!data)
    return dt_out_of_memory();
  *bytes = (dt_bytes){data, (size_t)size};
  return DT_OK;
}

dt_status dt_read(dt_file *file, uint64_t offset, uint64_t size, dt_bytes *bytes) {
  DT_TRY(check_present(file));
  if (size_inside(file, offset, size) < size)
    return dt_fail(DT_CORRUPT, "%s is truncated: it ends before the %llu bytes at offset %llu", name_of(file),
                   (unsigned long long)size, (unsigned long long)offset);
  return dt_read_some(file, offset, size, bytes);
}

dt_status dt_read_whole(dt_file *file, uint64_t max_bytes, dt_bytes *bytes) {
  DT_TRY(check_present(file));
  if (file->size != DT_UNKNOWN_SIZE && file->size > max_bytes)
    return dt_fail(DT_LIMIT, "%s has %llu bytes; the limit is %llu", name_of(file),
                   (unsigned long long)file->size, (unsigned long long)max_bytes);
  if (file->longer_than && file->longer_than >= max_bytes)
    return dt_fail(DT_LIMIT, "%s is longer than the limit of %llu bytes", name_of(file),
                   (unsigned long long)max_bytes);
  if (file->size == DT_UNKNOWN_SIZE || !dt_is_cached(file, 0, file->size))
    return want(file, DT_PART_WHOLE, 0, max_bytes);
  return dt_read(file, 0, file->size, bytes);
}

dt_status dt_read_tail(dt_file *file, uint64_t size, dt_bytes *bytes) {
  DT_TRY(check_present(file));
  if (file->size != DT_UNKNOWN_SIZE)
    return dt_read_some(file, file->size - DT_MIN(size, file->size), size, bytes);
  if (size > DT_MAX_CHUNK_BYTES)
    return require(file, 0, size);
  if (!size)
    return dt_read(file, 0, 0, bytes);
  if (dt_extents_held(&file->tail, 0, size, file->files->round) < size)
    return want(file, DT_PART_TAIL, 0, size);
  const dt_extent *tail = DT_ITEMS(file->tail, dt_extent);
  *bytes = (dt_bytes){tail->data + tail->size - size, (size_t)size};
  return DT_OK;
}

bool dt_is_cached(dt_file *file, uint64_t offset, uint64_t size) {
  size = size_inside(file, offset, size);
  return file->absent || dt_extents_held(&file->extents, offset, size, file->files->round) == size;
}

void dt_foresee(dt_file *file, uint64_t offset, uint64_t size) {
  if (!file->absent)
    (void)require(file, offset, DT_MIN(size_inside(file, offset, size), DT_MAX_CHUNK_BYTES));
}

void dt_prefetch(dt_file *file, uint64_t offset, uint64_t size) {
  size = DT_MIN(size_inside(file, offset, size), file->files->connection.prefetch_bytes);
  file->files->prefetch = (dt_want){file, DT_PART_RANGE, offset, size};
}
