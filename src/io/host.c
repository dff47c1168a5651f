#include "io/file.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"

/* Until the host has measured: 5 ms at 100 Mbit/s. */
static const dt_connection DEFAULT_CONNECTION = {.round_trip_bytes = 65536, .parallel_requests = 6};
#define EVERY_ROUND UINT64_MAX

dt_files *dt_files_create(void) {
  dt_files *files = calloc(1, sizeof *files);
  if (files)
    files->connection = DEFAULT_CONNECTION;
  return files;
}

static void drop_before(dt_files *files, uint64_t round) {
  for (dt_file *file = files->first; file; file = file->next) {
    dt_extents_drop_before(&file->extents, round);
    dt_extents_drop_before(&file->tail, round);
  }
}

void dt_files_destroy(dt_files *files) {
  if (!files)
    return;
  drop_before(files, EVERY_ROUND);
  dt_buffer_free(&files->wants);
  dt_arena_free(&files->scratch);
  dt_arena_free(&files->arena);
  free(files);
}

void dt_files_begin(dt_files *files, uint32_t round) {
  files->round = round;
  files->prefetch.size = files->last_range.size = 0;
  dt_buffer_free(&files->wants);
  dt_arena_free(&files->scratch);
}

static int compare_wants(const void *left, const void *right) {
  const dt_want *a = left, *b = right;
  if (a->file != b->file)
    return strcmp(a->file->key, b->file->key);
  if (a->part != b->part)
    return a->part < b->part ? -1 : 1;
  return (a->offset > b->offset) - (a->offset < b->offset);
}

const dt_want *dt_files_wants(dt_files *files, size_t *count) {
  dt_want *wants = DT_ITEMS(files->wants, dt_want);
  size_t total = DT_ITEM_COUNT(files->wants, dt_want), kept = 0;
  if (total)
    qsort(wants, total, sizeof *wants, compare_wants);
  for (size_t i = 0; i < total; i++) {
    dt_want *last = &wants[kept ? kept - 1 : 0];
    uint64_t joined_size = wants[i].offset + wants[i].size - last->offset;
    if (kept && last->file == wants[i].file && last->part == wants[i].part &&
        wants[i].offset <= last->offset + last->size && joined_size <= DT_MAX_CHUNK_BYTES)
      last->size = DT_MAX(last->size, joined_size);
    else
      wants[kept++] = wants[i];
  }
  files->wants.size = kept * sizeof *wants;
  *count = kept;
  return wants;
}

const dt_want *dt_files_prefetch(const dt_files *files) {
  return files->prefetch.size ? &files->prefetch : NULL;
}

/* The file's size as far as this answer shows it. */
static uint64_t implied_size(const dt_want *want, size_t size) {
  if (want->part == DT_PART_WHOLE)
    return size;
  /* An empty answer to a later range says only that the file ends somewhere before it. */
  bool reaches_end = size < want->size && (size || !want->offset);
  return reaches_end ? want->offset + size : DT_UNKNOWN_SIZE;
}

dt_status dt_supply(const dt_want *want, uint8_t *data, size_t size, uint64_t file_size) {
  dt_file *file = want->file;
  uint64_t implied = implied_size(want, size);
  /* The bytes themselves are better evidence than a header. */
  if (implied != DT_UNKNOWN_SIZE || file_size < want->offset + size)
    file_size = implied;
  if (file_size != DT_UNKNOWN_SIZE)
    file->size = file->size_bound = DT_MIN(file_size, file->size_bound);
  if (!size)
    file->size_bound = DT_MIN(file->size_bound, want->offset);

  dt_extent extent = {.offset = want->offset, .size = size, .round = file->files->round};
  extent.data = data;
  file->files->held_bytes += size;
  if (want->part == DT_PART_TAIL && (file->size == DT_UNKNOWN_SIZE || file->size < size)) {
    if (dt_extents_held(&file->tail, 0, size, extent.round) < size)
      dt_extents_drop_before(&file->tail, EVERY_ROUND);
    return dt_extents_add(&file->tail, extent);
  }
  if (want->part == DT_PART_TAIL)
    extent.offset = file->size - size;
  return dt_extents_add(&file->extents, extent);
}

dt_status dt_supply_absent(dt_file *file, const char *reason) {
  if (!file->absent)
    file->absent = dt_arena_copy(&file->files->arena, reason, strlen(reason));
  return file->absent ? DT_OK : dt_out_of_memory();
}

void dt_supply_too_long(dt_file *file, uint64_t max_bytes) {
  file->longer_than = DT_MAX(file->longer_than, max_bytes);
}

dt_absence dt_file_absence(const dt_file *file) {
  return file->absence;
}

void dt_files_set_connection(dt_files *files, dt_connection connection) {
  files->connection = connection;
}

static uint64_t bytes_since(const dt_extents *extents, uint32_t round) {
  uint64_t bytes = 0;
  for (size_t i = 0; i < DT_ITEM_COUNT(*extents, dt_extent); i++)
    if (DT_ITEMS(*extents, dt_extent)[i].round >= round)
      bytes += DT_ITEMS(*extents, dt_extent)[i].size;
  return bytes;
}

static uint64_t held_since(const dt_files *files, uint32_t round) {
  uint64_t bytes = 0;
  for (const dt_file *file = files->first; file; file = file->next)
    bytes += bytes_since(&file->extents, round) + bytes_since(&file->tail, round);
  return bytes;
}

void dt_files_trim(dt_files *files, uint64_t budget_bytes, uint32_t keep_round) {
  if (files->held_bytes <= budget_bytes)
    return;
  /* Going well below the budget makes this search rare. */
  uint64_t goal_bytes = budget_bytes / 4 * 3;
  uint32_t low = 0, high = keep_round;
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (held_since(files, middle) <= goal_bytes)
      high = middle;
    else
      low = middle + 1;
  }
  drop_before(files, low);
  files->held_bytes = held_since(files, 0);
}
