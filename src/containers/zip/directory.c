/* The end records and the central directory. */
#include "containers/zip/zip.h"

#include <string.h>

#include "base/limits.h"
#include "base/text.h"

enum {
  END_BYTES = 22,
  LOCATOR_BYTES = 20,
  END64_BYTES = 56,
  RECORD_BYTES = 46,
  TAIL_BYTES = END64_BYTES + LOCATOR_BYTES + END_BYTES + UINT16_MAX, /* with the longest comment */
  ZIP64_EXTRA_ID = 1
};

typedef struct directory {
  uint64_t offset, size;
} directory;

static uint64_t load(const uint8_t *at, size_t size) {
  return dt_load_uint(at, size, false);
}

static dt_status damaged(void) {
  return dt_fail(DT_CORRUPT, "the zip's central directory is damaged");
}

bool dt_zip_detect(dt_bytes head) {
  return dt_starts_with(head, "PK\3\4") || dt_starts_with(head, "PK\5\6") || dt_starts_with(head, "PK\7\10");
}

/* The record whose comment ends with the file or, if bytes were appended, the last whose comment fits. */
static const uint8_t *find_end_record(dt_bytes tail) {
  const uint8_t *last = NULL;
  for (size_t left = END_BYTES; left <= tail.size; left++) {
    const uint8_t *at = tail.data + tail.size - left;
    if (memcmp(at, "PK\5\6", 4) != 0 || END_BYTES + load(at + 20, 2) > left)
      continue;
    if (END_BYTES + load(at + 20, 2) == left)
      return at;
    if (!last)
      last = at;
  }
  return last;
}

/* Points *end at the first of the end records, or at NULL if that is not in the tail. */
static dt_status find_directory(dt_file *file, dt_bytes tail, directory *found, const uint8_t **end) {
  const uint8_t *record = find_end_record(tail);
  if (!record)
    return dt_fail(DT_CORRUPT, "the zip has no central directory: it is truncated or still being written");
  size_t before = (size_t)(record - tail.data);
  uint64_t disk = load(record + 4, 2);
  *found = (directory){load(record + 16, 4), load(record + 12, 4)};
  *end = record;
  if (before >= LOCATOR_BYTES && memcmp(record - LOCATOR_BYTES, "PK\6\7", 4) == 0) {
    dt_bytes end64 = {record - DT_MIN(before, LOCATOR_BYTES + END64_BYTES), END64_BYTES};
    *end = end64.data;
    if (before < LOCATOR_BYTES + END64_BYTES || !dt_starts_with(end64, "PK\6\6")) {
      *end = NULL;
      DT_TRY(dt_read(file, load(record - LOCATOR_BYTES + 8, 8), END64_BYTES, &end64));
      if (!dt_starts_with(end64, "PK\6\6"))
        return damaged();
    }
    disk = load(end64.data + 16, 4);
    *found = (directory){load(end64.data + 48, 8), load(end64.data + 40, 8)};
  }
  if (disk)
    return dt_fail(DT_UNSUPPORTED, "the zip is split into parts; join them into one file");
  if (found->size > DT_MAX_ZIP_DIRECTORY_BYTES)
    return dt_fail(DT_LIMIT, "the zip's central directory is longer than the limit of %llu MiB",
                   DT_MAX_ZIP_DIRECTORY_BYTES / DT_MIB);
  return DT_OK;
}

/* Each field that overflowed has its true value in the ZIP64 extra field, in this order. */
static dt_status apply_zip64(dt_bytes extra, dt_zip_entry *entry) {
  while (extra.size >= 4) {
    size_t size = DT_MIN((size_t)load(extra.data + 2, 2), extra.size - 4);
    if (load(extra.data, 2) == ZIP64_EXTRA_ID) {
      uint64_t *fields[] = {&entry->size, &entry->stored_size, &entry->header_offset};
      for (size_t i = 0, used = 0; i < DT_COUNT(fields); i++) {
        if (*fields[i] != UINT32_MAX)
          continue;
        if (used + 8 > size)
          return damaged();
        *fields[i] = load(extra.data + 4 + used, 8);
        used += 8;
      }
      break;
    }
    extra = (dt_bytes){extra.data + 4 + size, extra.size - 4 - size};
  }
  return DT_OK;
}

/* Some Windows tools write backslashes, and some tools a leading "./". NULL if the name leaves the archive.
 */
static const char *tidy_name(char *name) {
  for (char *at = strchr(name, '\\'); at; at = strchr(at, '\\'))
    *at = '/';
  while (name[0] == '.' && name[1] == '/')
    name += 2;
  bool escapes = name[0] == '/' || strncmp(name, "../", 3) == 0 || strstr(name, "/../");
  return escapes ? NULL : name;
}

static void measure_slack(dt_zip_entry *entry, uint64_t next_offset) {
  uint64_t end =
      dt_add(dt_add(entry->header_offset, entry->stored_size), DT_ZIP_HEADER_BYTES + entry->name_bytes);
  entry->slack_bytes = end <= next_offset ? (uint32_t)DT_MIN(next_offset - end, UINT32_MAX) : UINT32_MAX;
}

/* Takes one record off the front of *records. */
static dt_status parse_record(dt_bytes *records, dt_zip_entry *entry) {
  const uint8_t *at = records->data;
  if (records->size < RECORD_BYTES || memcmp(at, "PK\1\2", 4) != 0)
    return damaged();
  *entry = (dt_zip_entry){.flags = (uint16_t)load(at + 8, 2),
                          .method = (uint16_t)load(at + 10, 2),
                          .crc32 = (uint32_t)load(at + 16, 4),
                          .stored_size = load(at + 20, 4),
                          .size = load(at + 24, 4),
                          .name_bytes = (uint16_t)load(at + 28, 2),
                          .header_offset = load(at + 42, 4)};
  size_t extra_bytes = (size_t)load(at + 30, 2);
  size_t size = RECORD_BYTES + entry->name_bytes + extra_bytes + (size_t)load(at + 32, 2);
  if (size > records->size)
    return damaged();
  *records = (dt_bytes){at + size, records->size - size};
  return apply_zip64((dt_bytes){at + RECORD_BYTES + entry->name_bytes, extra_bytes}, entry);
}

/* The entry count in the end record is not used: some writers let it wrap at 65,536. */
static dt_status parse_records(dt_zip *zip, dt_bytes records, uint64_t directory_offset) {
  dt_zip_entry *previous = NULL;
  while (records.size) {
    const uint8_t *record = records.data;
    dt_zip_entry entry;
    DT_TRY(parse_record(&records, &entry));
    if (previous)
      measure_slack(previous, entry.header_offset);
    previous = NULL;
    char *name = dt_arena_copy(&zip->arena, record + RECORD_BYTES, entry.name_bytes);
    if (!name)
      return dt_out_of_memory();
    entry.name = tidy_name(name);
    zip->unsafe_names += !entry.name;
    if (!entry.name || !*entry.name || dt_ends_with(entry.name, "/"))
      continue;
    measure_slack(&entry, directory_offset);
    DT_TRY(dt_buffer_append(&zip->entries, &entry, sizeof entry));
    previous = DT_ITEMS(zip->entries, dt_zip_entry) + DT_ITEM_COUNT(zip->entries, dt_zip_entry) - 1;
  }
  for (size_t i = 0; i < DT_ITEM_COUNT(zip->entries, dt_zip_entry); i++) {
    dt_zip_entry *entry = &DT_ITEMS(zip->entries, dt_zip_entry)[i];
    DT_TRY(dt_map_put(&zip->by_name, &zip->arena, entry->name, strlen(entry->name), entry));
  }
  return DT_OK;
}

dt_status dt_zip_open(dt_zip *zip, dt_file *file) {
  dt_bytes tail, records;
  directory found;
  const uint8_t *end;
  DT_TRY(dt_read_tail(file, TAIL_BYTES, &tail));
  DT_TRY(find_directory(file, tail, &found, &end));
  /* Where the host hides the file's size, the cache cannot tell that the tail holds the directory. */
  bool is_in_tail = end && found.size <= (size_t)(end - tail.data);
  if (is_in_tail)
    records = (dt_bytes){end - found.size, (size_t)found.size};
  if (!is_in_tail || (records.size && !dt_starts_with(records, "PK\1\2")))
    DT_TRY(dt_read(file, found.offset, found.size, &records));
  zip->file = file;
  dt_status status = parse_records(zip, records, found.offset);
  if (status != DT_OK)
    dt_zip_close(zip);
  return status;
}

void dt_zip_close(dt_zip *zip) {
  dt_buffer_free(&zip->entries);
  dt_arena_free(&zip->arena);
  *zip = (dt_zip){0};
}

const dt_zip_entry *dt_zip_find(const dt_zip *zip, const char *name) {
  return dt_map_get(&zip->by_name, name, strlen(name));
}
